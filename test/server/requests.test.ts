import { describe, expect, test } from 'vitest';
import { checkDocument } from '../../src/server/graphql/document-limits.js';
import { blogScript, createDatabase } from '../support/database.js';
import { startServer } from '../support/server.js';
import { CREATE, created, reasonOf, TAGS, TWO_TAGS } from './faults.js';

const { url } = await createDatabase(blogScript(10));
const server = await startServer('demo', { env: { DATABASE_URL: url, NODE_OPTIONS: '--max-old-space-size=512' } });

const times = (count, text) => Array.from({ length: count }, (_, index) => text(index)).join(' ');
const nested = (count, open, inner, close) => open.repeat(count) + inner + close.repeat(count);

async function post(body, headers) {
  const response = await fetch(`${server.url}/graphql`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body,
    duplex: 'half',
  });
  return Object.defineProperty(await response.json(), 'status', { value: response.status });
}

async function expectRefusal(reply, status, reason) {
  expect([reply.status, reasonOf(reply)]).toEqual([status, reason]);
  expect(await server.graphql(TAGS)).toEqual(TWO_TAGS);
}

describe('a body', () => {
  const padded = (bytes) => JSON.stringify({ query: TAGS }).padEnd(bytes);
  const title = 'Café “crème”';
  const json = JSON.stringify({ query: CREATE, variables: { title } }, null, '\t').replaceAll('\n', '\r\n');
  const windows1252 = Buffer.from(json.replace('“', '\x93').replace('”', '\x94'), 'latin1');

  test('may be 2 MB and no more, whether or not its length is declared', async () => {
    expect(await post(padded(2 ** 21))).toEqual(TWO_TAGS);
    await expectRefusal(await post(padded(2 ** 21 + 1)), 413, 'BODY_TOO_LARGE');
    await expectRefusal(await post(new Blob([padded(2 ** 22)]).stream()), 413, 'BODY_TOO_LARGE');
  });

  test.each([
    ['UTF-8 with a mark', Buffer.from(`\uFEFF${json}`), ''],
    ['UTF-16LE with a mark', Buffer.from(`\uFEFF${json}`, 'utf16le'), ''],
    ['UTF-16BE with a mark', Buffer.from(`\uFEFF${json}`, 'utf16le').swap16(), ''],
    ['a declared code page', windows1252, '; charset=windows-1252'],
    ['UTF-8 that is declared as Latin-1', Buffer.from(json), '; charset=ISO-8859-1'],
  ])('is read in %s', async (_, body, charset) => {
    expect(await post(body, { 'content-type': `application/json${charset}` })).toEqual(created(title));
  });

  test.each([
    ['in an undeclared code page', windows1252, 'INVALID_BODY'],
    ['cut short', json.slice(0, -5), 'INVALID_BODY'],
    ['empty', '', 'INVALID_BODY'],
    ['a long list', JSON.stringify(Array(5000).fill({ query: TAGS })), 'INVALID_BODY'],
    ['nested 500,000 levels deep', nested(500_000, '[', '', ']'), 'TOO_DEEP'],
  ])('is refused when it is %s', async (_, body, reason) => expectRefusal(await post(body), 400, reason));

  test('may hold any number of brackets and quotes in its strings', async () => {
    const title = `\\"${'[{'.repeat(300)}\\`;
    expect(await server.graphql(CREATE, { title })).toEqual(created(title));
  });

  test('with a large bad value gets a short reply that blames the caller', async () => {
    const input = Object.fromEntries(Array.from({ length: 60 }, (_, index) => [`x${index}`, 'y'.repeat(10_000)]));
    const reply = await server.graphql(
      'mutation ($input: CreateArticleInput!) { createArticle(input: $input) { __typename } }',
      { input },
    );
    expect(new Set(reply.errors.map((error) => error.extensions.code))).toEqual(new Set(['BAD_USER_INPUT']));
    expect(JSON.stringify(reply).length).toBeLessThan(150_000);
  });
});

describe('a document', () => {
  const ids = `[${'"a" '.repeat(2000)}]`;
  const doubling = times(40, (i) => `fragment F${i} on Query { ...F${i + 1} ...F${i + 1} }`);

  test.each([
    ['5,000 aliases', `{ ${times(5000, (i) => `a${i}: __typename`)} }`],
    ['150,000 aliases', `{ ${times(150_000, (i) => `a${i}:id`)} }`],
    ['fragments that double', `{ ...F0 } ${doubling} fragment F40 on Query { __typename }`],
    ['unused fragments that double', `{ __typename } ${doubling}`],
    ['one field 1,900 times', `{ ${times(1900, () => '__typename')} }`],
    ['one field repeated with large arguments', `{ ${times(100, () => `nodes(ids: ${ids}) { id }`)} }`],
    ['large arguments that merge through their parents', `{ ${times(100, () => `a { b(ids: ${ids}) }`)} }`],
    [
      'large arguments in a much used fragment',
      `{ ${times(400, (i) => `a${i} { ...F }`)} } fragment F on T { b(ids: ${ids}) }`,
    ],
    ['5,000 operations', times(5000, (i) => `query Q${i} { id }`)],
    ['100,000 variables', `query (${times(100_000, (i) => `$v${i}: Int`)}) { __typename }`],
    ['one variable 300,000 times', `query ($a: ID!) { nodes(ids: [${'$a '.repeat(300_000)}]) { id } }`],
    ['one argument 100,000 times', `{ tags(${times(100_000, () => 'first: 1')}) { totalCount } }`],
    ['100,000 directives', `{ __typename ${times(100_000, () => '@skip(if: true)')} }`],
    ['two million tokens', `{ nodes(ids: [${'[]'.repeat(1_000_000)}]) { id } }`],
    ['600,000 comments', `${'#\n'.repeat(600_000)}{ __typename }`],
  ])('with %s is refused', async (_, query) => expectRefusal(await server.graphql(query), 400, 'TOO_MANY_FIELDS'));

  test.each([
    ['fields', nested(5000, '{ a ', '', '}')],
    ['a value', `{ nodes(ids: ${nested(5000, '[', '', ']')}) { id } }`],
    ['a default value', `query ($a: ID = ${nested(1000, '{ a: ', '1', '}')}) { __typename }`],
    ['a type', `query ($a: ${nested(1000, '[', 'ID', ']')}) { __typename }`],
    ["a directive's value", `{ __typename @skip(if: ${nested(1000, '[', '', ']')}) }`],
    ['fragments', `{ ...F0 } ${times(400, (i) => `fragment F${i} on Query { ...F${i + 1} }`)}`],
  ])('with too many levels of %s is refused', async (_, query) =>
    expectRefusal(await server.graphql(query), 400, 'TOO_DEEP'),
  );

  test('is held to the same limits in a GET', async () => {
    for (const parameters of [
      { query: nested(200, '{a', '', '}') },
      { query: TAGS, variables: nested(300, '[', '', ']') },
    ]) {
      const response = await fetch(`${server.url}/graphql?${new URLSearchParams(parameters)}`);
      expect([response.status, reasonOf(await response.json())]).toEqual([400, 'TOO_DEEP']);
    }
  });

  test.each([
    ['{ tags(first: 1 { totalCount } }', 'GRAPHQL_PARSE_FAILED'],
    ['{ tags(first: "1) { totalCount } }', 'GRAPHQL_PARSE_FAILED'],
    ['{ ...F } fragment F on Query { ...F }', 'GRAPHQL_VALIDATION_FAILED'],
  ])("%s gets GraphQL's own error, with its place", async (query, code) => {
    const [error] = (await server.graphql(query)).errors;
    expect(error).toMatchObject({ extensions: { code }, locations: [{ line: 1 }] });
  });

  test('may be a 2 MB mutation with 40,000 inline objects', () => {
    const objects = times(40_000, (i) => `{id: ${i}, name: "row ${i}", rating: 3, ok: true}`);
    expect(objects.length).toBeGreaterThan(2_000_000);
    expect(() => checkDocument(`mutation { insert(objects: [${objects}]) { count } }`)).not.toThrow();
  });

  test('may repeat a field as often as composed fragments do', async () => {
    const fragments = times(200, (i) => `fragment F${i} on Tag { name }`);
    const query = `{ tags(first: 2) { nodes { ${times(200, (i) => `...F${i}`)} } } } ${fragments}`;
    expect(await server.graphql(query)).toEqual(TWO_TAGS);
  });
});
