import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { readDirectory } from '../../src/engine/directory/read.js';
import { createDatabase } from '../support/database.js';
import { runCli, temporaryFolder } from '../support/server.js';

const { url, rows } = await createDatabase(`
  create table notes (id int primary key, "on" text);
  create function latest() returns setof notes language sql stable as 'table notes'`);
const NOTES = 'databases/main/tables/notes.yaml';
const FILES = {
  'version.yaml': 'version: 3\n',
  'databases/databases.yaml':
    '- name: main\n  kind: postgres\n  tables: !include main/tables/tables.yaml\n  functions:\n    - function: latest\n',
  'databases/main/tables/tables.yaml': '- "!include notes.yaml"\n',
  [NOTES]: `table: { schema: public, name: notes }
select_permissions:
  - role: user
    permission:
      columns: [id, "on"]
      filter: { "on": "!include is text here" }
    comment: |
      Two
      lines
`,
  'inherited_roles.yaml': '- { role_name: heir, role_set: [user] }\n',
  'actions.yaml': `actions:
  - name: greet
    definition: { handler: "http://127.0.0.1:1" }
    permissions: [{ role: user }]
custom_types:
  objects:
    - name: Greeting
      relationships: [{ name: note, type: object, remote_table: notes, field_mapping: { id: id } }]
`,
  'actions.graphql':
    'type Query {\n  greet(tone: Tone!): Greeting\n}\nenum Tone { warm }\n"A hello"\ntype Greeting { id: Int }\n',
};

function directory(changes = {}, save = (text) => text) {
  const folder = join(temporaryFolder(), 'metadata');
  for (const [path, text] of Object.entries({ ...FILES, ...changes })) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), save(text));
  }
  return folder;
}
const read = (...args) => readDirectory(directory(...args));
const metadata = (...args) => runCli(['metadata', ...args], { DATABASE_URL: url });
const stored = async () => (await rows('select document from edgewise.metadata'))[0].document;
const contents = (folder) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => name.includes('.'))
    .sort()
    .map((name) => [name, readFileSync(join(folder, name), 'utf8')]);

test('what is not supported is listed at once, and is left out only on request', async () => {
  const folder = directory({
    'cron_triggers.yaml': '- name: yearly\n',
    [NOTES]: `${FILES[NOTES]}event_triggers:\n  - name: added\n`,
  });
  const refused = await metadata('apply', folder);
  expect(refused).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/notes.yaml:10: .*event_triggers\n.*cron_triggers.yaml:1: /),
  });
  expect(await rows(`select from pg_namespace where nspname = 'edgewise'`)).toEqual([]);
  expect(await metadata('apply', folder, '--skip-unsupported')).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('cron_triggers'),
  });
  expect(await stored()).toMatchObject({
    sources: [{ name: 'main', tables: [{ select_permissions: [{ role: 'user' }] }] }],
    actions: [{ definition: { type: 'query' } }],
  });
  expect(await metadata('export', folder)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('could erase it'),
  });
});

test('an export applies again unchanged', async () => {
  const [before, first, second] = [await stored(), temporaryFolder(), temporaryFolder()];
  for (const args of [
    ['export', first],
    ['apply', first],
    ['export', second],
  ])
    expect(await metadata(...args)).toMatchObject({ code: 0, stderr: '' });
  expect([await stored(), contents(second)]).toEqual([before, contents(first)]);
});

test('a permission that does not fit the database is named with its file and line', async () => {
  const folder = directory({ [NOTES]: FILES[NOTES].replace('[id,', '[nothing,') });
  for (const flags of [[], ['--skip-unsupported']])
    expect(await metadata('apply', folder, ...flags)).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/notes.yaml:3: The select permission .*"nothing"/),
    });
});

test.each([
  ['with a byte-order mark and CRLF', {}, (text) => `\uFEFF${text.replaceAll('\n', '\r\n')}`],
  ['as UTF-16', {}, (text) => Buffer.from(`\uFEFF${text}`, 'utf16le')],
  [
    'beside empty ones',
    {
      'rest_endpoints.yaml': '',
      'cron_triggers.yaml': '# none\n',
      'allow_list.yaml': '[]',
      'graphql_schema_introspection.yaml': 'disabled_for_roles: []',
      [NOTES]: `${FILES[NOTES]}event_triggers: []\n`,
    },
  ],
])('files saved %s read the same', (_, changes, save) => {
  const { unsupported, metadata } = read(changes, save);
  expect([unsupported, metadata()]).toEqual([[], read().metadata()]);
});

test.each([
  ['filter: "!include part.yaml"', '"on": "!include is text here"'],
  ['filter: !include part.yaml', '"on": "!include is text here"'],
  ['filter: { "on": !include part.yaml }', '"!include is text here"'],
])('a rule may come from another file: %s', (filter, part) => {
  const changes = { [NOTES]: FILES[NOTES].replace(/filter: .*/, filter), 'databases/main/tables/part.yaml': part };
  expect(read(changes).metadata()).toEqual(read().metadata());
});

test('an alias of an include is that file too', () => {
  const filter = 'filter: { _or: [{ id: &ids !include ids.yaml }, { _not: { id: *ids } }] }';
  const changes = { [NOTES]: FILES[NOTES].replace(/filter: .*/, filter), 'databases/main/tables/ids.yaml': '_in: [1]' };
  expect(read(changes).metadata().tables[0].select_permissions[0].permission.filter).toEqual({
    _or: [{ id: { _in: [1] } }, { _not: { id: { _in: [1] } } }],
  });
});

test.each([
  [{ [NOTES]: 'table: notes\ntable: again\n' }, 'notes.yaml:2: Map keys must be unique'],
  [{ [NOTES]: FILES[NOTES].replace('[id, "on"]', 'all') }, 'notes.yaml:5: '],
  [{ [NOTES]: FILES[NOTES].replace('"!include is text here"', '9007199254740993') }, 'notes.yaml:6: The number'],
  [{ [NOTES]: FILES[NOTES].replace('is text here', 'tables.yaml') }, 'notes.yaml:6: This could be text'],
  [{ 'version.yaml': 'version: 2' }, 'There is no file'],
  [{ 'version.yaml': 'version: 2', 'tables.yaml': '[]' }, 'databases.yaml:1: Version 2 has no databases'],
  [{ 'actions.graphql': 'type Query {\n  greet(: Int\n}' }, 'actions.graphql:2: Syntax Error'],
  [{ 'databases/main/tables/tables.yaml': '\n- "!include lost.yaml"' }, 'tables.yaml:2: There is no file'],
  [{ 'databases/main/tables/tables.yaml': '- "!include tables.yaml"' }, 'includes itself'],
  [
    { 'databases/main/tables/tables.yaml': '- "!include ../../../../outside.yaml"', '../outside.yaml': 'table: notes' },
    'leads out of',
  ],
])('a mistake names its place (%#)', (changes, words) => {
  expect(() => read(changes).metadata()).toThrow(words);
});

test('a link cannot lead out of the directory either', () => {
  const folder = directory({ '../outside.yaml': '[]' });
  symlinkSync(join(folder, '../outside.yaml'), join(folder, 'rest_endpoints.yaml'));
  expect(() => readDirectory(folder)).toThrow('leads out of');
});

test('what restricts access is never skipped: it is refused, or what it guards goes too', () => {
  const guarded = (role) =>
    `${FILES[NOTES]}insert_permissions:\n  - role: ${role}\n    permission: { check: {}, validate_input: { type: http } }\n`;
  const losses = ({ unsupported }) => unsupported.map(({ loss }) => loss);
  const without = read({
    [NOTES]: guarded('guest').replace(
      'insert_',
      'delete_permissions: [{ role: guest, permission: { filter: {} } }]\ninsert_',
    ),
    'actions.yaml': FILES['actions.yaml'].replace(':1" }', ':1", response_transform: { version: 2 } }'),
  });
  expect(losses(without)).toEqual(['the whole permission', 'the whole action']);
  expect(without.metadata()).toMatchObject({ tables: [{ insert_permissions: [] }], actions: [] });
  const refused = {
    [NOTES]: guarded('heir'),
    'allow_list.yaml': '- collection: allowed',
    'api_limits.yaml': 'depth_limit: { global: 3 }',
    'novelty.yaml': 'a: 1',
  };
  expect(losses(read(refused))).toEqual(Array(4).fill(undefined));
  // Without its only permission, the role would be PostgreSQL's.
  expect(losses(read({ [NOTES]: guarded('guest') }))).toEqual([undefined]);
  const beside = (role) => ({
    'databases/databases.yaml': `${FILES['databases/databases.yaml']}- { name: other, kind: mssql, tables: [{ select_permissions: [{ role: ${role} }] }] }`,
  });
  expect(['user', 'guest'].flatMap((role) => losses(read(beside(role))))).toEqual(['the whole source', undefined]);
});

test("an argument's default value is listed as unsupported", () => {
  const { unsupported, metadata } = read({
    'actions.graphql': FILES['actions.graphql'].replace('Tone!', 'Tone! = warm'),
  });
  expect(unsupported).toMatchObject([{ where: expect.stringMatching(/actions.graphql:2$/), loss: 'the feature' }]);
  expect(metadata()).toEqual(read().metadata());
});

test('a custom type with a clashing name costs only the actions that use it, and only on request', async () => {
  const folder = directory({
    'actions.yaml': FILES['actions.yaml'].replace(
      'actions:',
      'actions:\n  - { name: page, definition: { handler: "http://127.0.0.1:1" } }',
    ),
    'actions.graphql': `${FILES['actions.graphql']}type PageInfo { page: Int }\ntype Query { page: PageInfo }`,
  });
  const listed = expect.stringMatching(/custom type "PageInfo".*\n.*action "page"[^\n]*\n$/);
  expect(await metadata('apply', folder)).toMatchObject({ code: 1, stderr: listed });
  expect(await metadata('apply', folder, '--skip-unsupported')).toMatchObject({ code: 0, stderr: listed });
  const { stdout } = await runCli(['print-schema'], { DATABASE_URL: url });
  expect([stdout.includes('  greet('), stdout.includes('  page:')]).toEqual([true, false]);
});

test('an alias is a value of its own', () => {
  const { unsupported, metadata } = read({
    [NOTES]: `table: notes
select_permissions:
  - { role: a, permission: &read { columns: [id], filter: {} } }
  - { role: b, permission: *read }
insert_permissions:
  - { role: a, permission: &write { check: {}, validate_input: { type: http } } }
  - { role: b, permission: *write }`,
    'actions.yaml': `actions: [{ name: one, definition: &d { handler: "http://127.0.0.1:1" } }, { name: two, definition: *d }]`,
    'actions.graphql': 'type Mutation { one(a: Int): Int }\ntype Query { two: String }',
  });
  expect(unsupported.map(({ loss }) => loss)).toEqual(Array(2).fill('the whole permission'));
  expect(metadata()).toMatchObject({
    tables: [{ insert_permissions: [], select_permissions: [{ role: 'a' }, { role: 'b' }] }],
    actions: [{ definition: { type: 'mutation', output_type: 'Int' } }, { definition: { output_type: 'String' } }],
  });
});

test("with only Hasura's variable for the database, nothing is applied to the embedded one", async () => {
  expect(await runCli(['metadata', 'apply', directory()], { HASURA_GRAPHQL_DATABASE_URL: url })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Set DATABASE_URL'),
  });
});
