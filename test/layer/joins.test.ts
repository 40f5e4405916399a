import { char, customType, date, integer, numeric, pgTable, text, timestamp, varchar } from 'drizzle-orm/pg-core';
import { expect, it } from 'vitest';
import { createDatabase } from '../support/database.js';
import { apiOf } from './api.js';

const database = await createDatabase(`create schema extensions; create extension citext schema extensions;
  create collation any_case (provider = icu, locale = '@colStrength=secondary', deterministic = false)`);
const { db, rows } = database;

let count = 0;

/** The ids of each parent's children: read with the parents, and loaded for parents from a resolver of the app's. */
async function childrenBothWays({ names = [`p${++count}`, `c${count}`], parent, child }) {
  for (const [at, { type, values }] of [parent, child].entries()) {
    await rows(`create table "${names[at]}" (id int primary key, _c0 ${type})`);
    await rows(`insert into "${names[at]}" values ${values.map((value, id) => `(${id}, '${value}')`)}`);
  }
  const [parents, children] = [parent, child].map(({ column }, at) =>
    pgTable(names[at], { id: integer().primaryKey(), key: column('_c0') }),
  );
  const run = apiOf(database, {
    typeDefs:
      'type Query { read: [Parent!]!, own: [Parent!]! } type Parent { children: [Child!]! } type Child { id: Int! }',
    resolvers: (layer) => ({
      Query: { read: layer.list(parents), own: () => db.select().from(parents).orderBy(parents.id) },
      Parent: { children: layer.list(children, { on: [[parents.key, children.key]] }) },
    }),
  });
  const { data, errors } = await run('{ read { children { id } } own { children { id } } }');
  return errors ?? Object.values(data).map((list) => list.map((row) => row.children.map(({ id }) => id)));
}

const side = (type, column, ...values) => ({ type, column, values });
const citext = (name) => customType({ dataType: () => 'citext' })(name);

it.each([
  [
    'citext off the search path',
    side('extensions.citext', citext, 'Ab', 'c'),
    side('extensions.citext', text, 'aB', 'C', 'AB'),
    [[0, 2], [1]],
  ],
  ['text and citext', side('text', text, 'Ab', 'c'), side('extensions.citext', citext, 'Ab', 'C'), [[0], []]],
  ['char(n) and varchar', side('char(4)', char, 'a', 'bc'), side('varchar', varchar, 'bc', 'a', 'a'), [[1, 2], [0]]],
  ['char(n) and text', side('char(4)', char, 'a', 'bc'), side('text', text, 'bc', 'a'), [[1], [0]]],
  ['numeric and integer', side('numeric', numeric, '1.0', '2.5'), side('int', integer, '1', '2'), [[0], []]],
  [
    'date and timestamp',
    side('date', date, '2024-03-04'),
    side('timestamp', timestamp, '2024-03-04', '2024-03-04 01:00'),
    [[0]],
  ],
  [
    'bigint declared as integer',
    side('bigint', integer, '3000000000'),
    side('bigint', integer, '1', '3000000000'),
    [[1]],
  ],
  ['two collations', side('text collate "C"', text, 'a', 'B'), side('text collate "POSIX"', text, 'B', 'b'), [[], [0]]],
  [
    'a key that ignores case',
    side('text collate any_case', text, 'a', 'B'),
    side('text', text, 'b', 'A', 'a'),
    [[1, 2], [0]],
  ],
  [
    'such a key and another collation',
    side('text collate any_case', text, 'a'),
    side('text collate "C"', text, 'b', 'A'),
    [[1]],
  ],
  [
    'arrays',
    side('int[]', (name) => integer(name).array(), '{1,2}', '{2}'),
    side('int[]', (name) => integer(name).array(), '{2}', '{1,2}'),
    [[1], [0]],
  ],
])('joins %s alike for any parent', async (_, parent, child, expected) => {
  expect(await childrenBothWays({ parent, child })).toEqual([expected, expected]);
});

it.each([
  ['_e2', '_e1'],
  ['_c0', '_ee1'],
  ['_s', 'e'],
])('joins tables named %s and %s', async (...names) => {
  const found = await childrenBothWays({
    names,
    parent: side('int', integer, 1, 2),
    child: side('int', integer, 2, 2, 1),
  });
  expect(found).toEqual(Array(2).fill([[2], [0, 1]]));
});

it('names a custom key that has no text form', async () => {
  const boxed = (name) => customType({ dataType: () => 'text', fromDriver: (value) => ({ value }) })(name);
  const errors = await childrenBothWays({ parent: side('text', boxed, 'a'), child: side('text', text, 'a') });
  expect(errors[0].message).toContain('The key "key"');
});
