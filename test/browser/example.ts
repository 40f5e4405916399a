import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { chromium } from 'playwright-core';
import { afterAll, expect, onTestFinished } from 'vitest';
import { articlesIn } from '../clients/blog.js';
import { createDatabase } from '../support/database.js';
import { freePort } from '../support/postgres-server.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const BROWSER = process.env.CHROMIUM_PATH ?? '/usr/bin/chromium';

/** Runs the example's own start script, and gives the page's URL once both of its servers are up. */
async function serve(databaseUrl) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(DATABASE_|EDGEWISE_|HOST$|NODE_ENV$)/.test(name),
  );
  const settings = { DATABASE_URL: databaseUrl, EDGEWISE_SEED: 'true', PORT: await freePort(), NO_COLOR: '1' };
  const child = spawn('npm', ['start'], {
    cwd: `${ROOT}examples/web`,
    env: { ...Object.fromEntries(inherited), ...settings },
    // A process group of its own, to be interrupted as Ctrl-C would.
    detached: true,
  });
  const closed = once(child, 'close');
  afterAll(async () => {
    if (child.exitCode === null) process.kill(-child.pid, 'SIGINT');
    await closed;
  });
  return new Promise((resolve, reject) => {
    let output = '';
    const read = (chunk) => {
      output += chunk;
      const url = /Local:\s+(http:\S+\/)/.exec(output)?.[1];
      if (url && output.includes('Edgewise is serving')) resolve(url);
    };
    child.stdout.on('data', read);
    child.stderr.on('data', read);
    closed.then(() => reject(new Error(`The example ended before it served:\n${output}`)));
  });
}

/** examples/web on the 3,000 sample articles, and headless Chromium. Both end with the test file. */
export async function startExample() {
  if (!existsSync(BROWSER)) throw new Error(`No browser is at ${BROWSER}. Install Chromium, or set CHROMIUM_PATH.`);
  const browser = await chromium.launch({ executablePath: BROWSER });
  afterAll(() => browser.close());
  const database = await createDatabase();
  const url = await serve(database.url);

  return {
    rows: database.rows,
    titles: async (order, where) => (await articlesIn(database, order, where)).map((row) => row.title),
    open: (options) => open(browser, url, options),
  };
}

/** A new tab. The test fails on anything in the console or thrown by the page, unless it matches `expected`. */
async function open(browser, url, { way, expected, ...options } = {}) {
  const page = await browser.newPage({ viewport: { width: 860, height: 640 }, timezoneId: 'UTC', ...options });
  const complaints = [];
  const requests = [];
  page.on('pageerror', (error) => complaints.push(error.message));
  page.on('console', (message) => ['warning', 'error'].includes(message.type()) && complaints.push(message.text()));
  page.on('request', (request) => request.url().endsWith('/graphql') && requests.push(request.postDataJSON()));
  onTestFinished(async () => {
    await page.close();
    expect(complaints.filter((text) => !expected?.test(text))).toEqual([]);
  });

  await page.goto(url);
  await page.getByText(/^\d+ of [\d,]+ loaded$/).waitFor();
  if (way) await page.getByRole('radio', { name: way }).check();
  const titles = () => page.getByRole('listitem').getByRole('heading').allTextContents();
  return {
    page,
    requests,
    titles,
    button: (name) => page.getByRole('button', { name, exact: true }),
    search: (text) => page.getByRole('searchbox').fill(text),
    orderBy: (order) => page.getByRole('combobox').selectOption(order),
    shows: (list) => expect.poll(titles).toEqual(list),
    says: (text) => expect.poll(() => page.getByRole('status').allTextContents()).toEqual([text]),
    screenshot: (name) =>
      page.screenshot({ path: `${ROOT}test/browser/screenshots/${name}.png`, animations: 'disabled' }),
  };
}
