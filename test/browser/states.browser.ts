import { describe, expect, it } from 'vitest';
import { startExample } from './example.js';

const example = await startExample();
const newest = await example.titles('NEWEST');
const oldest = await example.titles('OLDEST');

const WAYS = ['Infinite scroll', 'Cursor pages', 'Numbered pages'];
const UNANSWERED = /The server did not answer|Failed to load resource/;

/** Holds the page's requests back until the returned function is called. */
async function holdRequests(page) {
  let release = () => {};
  const released = new Promise((resolve) => (release = resolve));
  await page.route('**/graphql', (route) => released.then(() => route.continue()));
  return release;
}

describe.each(WAYS)('%s', (way) => {
  it('says that it is loading until the first page comes', async () => {
    const { page, orderBy, shows, says, screenshot } = await example.open({ way });
    await shows(newest.slice(0, 10));
    const release = await holdRequests(page);
    await orderBy('OLDEST');
    await says('Loading…');
    await screenshot('loading');
    release();
    await shows(oldest.slice(0, 10));
  });

  it('says when nothing matches, and comes back', async () => {
    const { search, shows, says, screenshot } = await example.open({ way });
    await search('100%');
    await says('No title contains “100%”Try a shorter search.');
    await screenshot('empty');
    await search('');
    await shows(newest.slice(0, 10));
  });

  it('reports a lost connection, and tries again by keyboard', async () => {
    const { page, orderBy, button, shows, screenshot } = await example.open({ way, expected: UNANSWERED });
    await shows(newest.slice(0, 10));
    await page.route('**/graphql', (route) => route.abort());
    await orderBy('OLDEST');
    expect(await page.getByRole('alert').textContent()).toContain('The server did not answer.');
    await screenshot('error');
    await page.unroute('**/graphql');
    await button('Try again').press('Enter');
    await shows(oldest.slice(0, 10));
    expect(await page.locator(':focus').getAttribute('aria-label')).toBe('Results');
  });
});

describe('a later page', () => {
  it('leaves the current page up, marked busy, while it loads', async () => {
    const { page, button, shows, titles } = await example.open({ way: 'Cursor pages' });
    await shows(newest.slice(0, 10));
    const release = await holdRequests(page);
    await button('Next').click();
    await page.locator('[aria-busy=true]').waitFor();
    expect(await titles()).toEqual(newest.slice(0, 10));
    release();
    await shows(newest.slice(10, 20));
  });

  it.each([
    ['Cursor pages', 'Next'],
    ['Numbered pages', 'Page 2'],
  ])('is the one tried again when it fails in %s', async (way, name) => {
    const { page, button, shows } = await example.open({ way, expected: UNANSWERED });
    await shows(newest.slice(0, 10));
    await page.route('**/graphql', (route) => route.abort());
    await button(name).click();
    await page.getByRole('alert').waitFor();
    await page.unroute('**/graphql');
    await button('Try again').click();
    await shows(newest.slice(10, 20));
  });

  it('keeps the infinite list when it fails, and waits to be asked again', async () => {
    const { page, button, shows, titles, requests } = await example.open({ expected: UNANSWERED });
    await page.route('**/graphql', (route) => route.abort());
    await button('Load more').scrollIntoViewIfNeeded();
    await page.getByRole('alert').waitFor();
    expect(await titles()).toEqual(newest.slice(0, 10));
    await page.unroute('**/graphql');
    await button('Try again').click();
    await shows(newest.slice(0, 20));
    expect(requests).toHaveLength(3);
  });
});

it("shows the server's own message when it refuses a request", async () => {
  const { page, search } = await example.open({ expected: /NUL|Failed to load resource/ });
  await search('a\0b');
  expect(await page.getByRole('alert').textContent()).toContain('NUL');
});

it.each([
  ['Cursor pages', 'Next', 'Previous', '0 articles on this page'],
  ['Numbered pages', 'Page 2', 'Page 1', 'The list now ends at 10'],
])('leads back from a page that deletions have emptied, in %s', async (way, onward, back, status) => {
  await example.rows(`
    insert into articles (author_id, title, body, published_at)
    select 1, 'Fleeting ' || n, '', timestamptz '2000-01-01' - n * interval '1 day' from generate_series(1, 11) n`);
  const { button, search, shows, says } = await example.open({ way });
  const kept = (await example.titles('NEWEST', `title like 'Fleeting%'`)).slice(0, 10);
  await search('fleeting');
  await shows(kept);
  await example.rows(`delete from articles where title = 'Fleeting 11'`);
  await button(onward).click();
  await says(status);
  await button(back).click();
  await shows(kept);
  await example.rows(`delete from articles where title like 'Fleeting%'`);
});
