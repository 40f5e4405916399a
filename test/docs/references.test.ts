import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { settingsHelp } from '../../src/server/process/settings.js';

const ROOT = new URL('../../', import.meta.url);
const read = (path) => readFileSync(new URL(path, ROOT), 'utf8');
const filesIn = (folder, ending) =>
  readdirSync(new URL(folder, ROOT), { recursive: true }).flatMap((name) =>
    name.endsWith(ending) ? folder + name : [],
  );
const matches = (text, pattern) => [...text.matchAll(pattern)].map(([, found]) => found);

const prose = (page) => read(page).replace(/^```[\s\S]*?^```$/gm, '');
const anchorsOf = (page) =>
  matches(prose(page), /^#+ (.+)$/gm).map(
    (title) =>
      `#${title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-')}`,
  );

it.each(['README.md', 'CONTRIBUTING.md', 'SECURITY.md', ...filesIn('docs/', '.md')])(
  '%s links only to files and headings that exist',
  (page) => {
    const isBroken = (link) => {
      const target = new URL(link, new URL(page, ROOT));
      if (target.protocol !== 'file:') return false;
      return !existsSync(target) || (target.hash !== '' && !anchorsOf(target).includes(target.hash));
    };
    expect(matches(prose(page), /\]\(([^)\s]+)\)/g).filter(isBroken)).toEqual([]);
  },
);

it('docs/errors.md lists every reason that the source gives', () => {
  const given =
    /(?:reason: |(?:InputError|DatabaseError|failure|refusal|unauthenticated)\(\s*|HttpError\(\s*\d+,\s*)'([A-Z_]+)'/g;
  const reasons = new Set(filesIn('src/', '.ts').flatMap((file) => matches(read(file), given)));
  expect(reasons).toContain('INVALID_CURSOR');
  const page = read('docs/errors.md');
  expect([...reasons].filter((reason) => !page.includes(`\`${reason}\``))).toEqual([]);
});

it('docs/deployment.md lists every flag and variable of --help', () => {
  const names = matches(settingsHelp().replaceAll('[no-]', ''), /(--[a-z-]+|\b[A-Z_]{4,}$)/gm);
  expect(names).toEqual(expect.arrayContaining(['--prepare', 'DATABASE_URL']));
  const page = read('docs/deployment.md');
  expect(names.filter((name) => !page.includes(`\`${name}\``))).toEqual([]);
});

it('the package has every file that the README links to', () => {
  const packed = [...JSON.parse(read('package.json')).files, 'LICENSE'];
  const links = matches(prose('README.md'), /\]\(([^)#:]+)[)#]/g);
  expect(links).toContain('SECURITY.md');
  expect(links.filter((link) => !packed.includes(link.split('/')[0]))).toEqual([]);
});
