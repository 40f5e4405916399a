import { describe, expect, test } from 'vitest';
import { openSocket } from '../engine/live/socket.js';
import { serveLibrary } from '../engine/writes/library.js';
import { eventually, reasonOf } from '../server/faults.js';
import { startServer } from '../support/server.js';

const { data, failure, rows } = await serveLibrary();

describe('40,000 objects in one request', () => {
  const objects = Array.from({ length: 40_000 }, (_, index) => ({ label: `topic ${index}`, uses: index }));
  const insert = (given) => `insert_topics(objects: ${given}) { affected_rows returning { label uses } }`;
  const byVariables = (list) => [`mutation ($list: [topics_insert_input!]!) { ${insert('$list')} }`, { list }];
  const inline = (list) => [`mutation { ${insert(JSON.stringify(list).replace(/"(\w+)":/g, '$1:'))} }`];

  describe.each(Object.entries({ 'by variables': byVariables, inline }))('%s', (name, requestFor) => {
    test('are written and returned in their order', async () => {
      const request = requestFor(objects);
      const start = performance.now();
      const reply = await data(...request);
      console.log(`40,000 objects ${name}: ${Math.round(performance.now() - start)} ms`);
      expect(reply.insert_topics).toEqual({ affected_rows: 40_000, returning: objects });
      expect(await rows('select label, uses from topics where id > 2 order by id')).toEqual(objects);
    });

    test('are all undone by the last one', async () => {
      expect(await failure(...requestFor([...objects, { label: 'sea' }]))).toMatchObject({
        reason: 'CONSTRAINT_VIOLATION',
      });
    });
  });
});

test('the embedded database takes mutations, undoes them, and serves live queries', async () => {
  const server = await startServer('serve', { args: ['--live-interval-ms=50'] });
  const live = (await openSocket(server)).subscribe(
    'subscription { authors(where: { id: { _lt: 0 } }) { id articles { title } } }',
  );
  await eventually(live.latest).toEqual({ authors: [] });

  const add = (id, date) => `a${-id}: insert_authors_one(object: {
    id: ${id}, name: "Noor", articles: { data: [{ title: "Moss", body: "", published_at: "${date}" }] }
  }) { articles_connection { totalCount } }`;
  const replies = await Promise.all(
    [
      add(-1, '2030-01-01'),
      add(-2, '2030-01-01') + add(-3, 'soon'),
      `${add(-4, '2030-01-01')} delete_authors_by_pk(id: 1) { id }`,
    ].map((fields) => server.graphql(`mutation { ${fields} }`)),
  );
  expect(replies).toMatchObject([
    { data: { a1: { articles_connection: { totalCount: 1 } } } },
    { data: null, errors: [{ message: expect.stringContaining('column "published_at"') }] },
    { data: null, errors: [{ message: expect.stringContaining('"articles_author_id_fkey"') }] },
  ]);
  await eventually(live.latest).toEqual({ authors: [{ id: -1, articles: [{ title: 'Moss' }] }] });

  // Its one connection serves every caller in turn.
  const asReader = { 'x-hasura-role': 'pg_read_all_data' };
  const rename = 'mutation { update_authors_by_pk(pk_columns: { id: -1 }, _set: { name: "Pia" }) { name } }';
  expect(reasonOf(await server.graphql(rename, {}, asReader))).toBe('PERMISSION_DENIED');
  expect(await server.graphql('{ authors_by_pk(id: -1) { name } }', {}, asReader)).toEqual({
    data: { authors_by_pk: { name: 'Noor' } },
  });
  expect(await server.graphql(rename)).toEqual({ data: { update_authors_by_pk: { name: 'Pia' } } });
});
