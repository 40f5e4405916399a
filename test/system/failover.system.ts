import { expect, onTestFinished, test } from 'vitest';
import { CREATE, created, eventually, health, reasonOf, sql, startRelay } from '../server/faults.js';
import { blogScript } from '../support/database.js';
import { startPostgres } from '../support/postgres-server.js';
import { startServer } from '../support/server.js';

const INSERT = 'mutation ($title: String!) { insert_tags_one(object: { id: 900, name: $title }) { name } }';

test('writes go on at a promoted standby, though every pooled connection leads to another standby', async () => {
  const old = await startPostgres();
  onTestFinished(old.remove);
  await sql(old.url, blogScript(5));
  const [stranded, promoted] = [await startPostgres({ primary: old }), await startPostgres({ primary: old })];
  for (const each of [stranded, promoted]) onTestFinished(each.remove);
  const address = await startRelay(old.url);
  const [demo, served] = await Promise.all(
    ['demo', 'serve'].map((command) => startServer(command, { env: { DATABASE_URL: address.url } })),
  );
  const bothHealths = () => Promise.all([demo, served].map(health));
  expect(await bothHealths()).toEqual([200, 200]);

  address.target = stranded.url;
  await old.stop();
  for (const server of [demo, served])
    await eventually(async () => {
      const replies = await Promise.all(Array.from({ length: 10 }, () => server.graphql('{ tags { __typename } }')));
      return replies.filter((reply) => reply.errors);
    }).toEqual([]);
  expect(reasonOf(await demo.graphql(CREATE, { title: 'Too soon' }))).toBe('DATABASE_UNAVAILABLE');
  expect(await bothHealths()).toEqual([503, 503]);

  await sql(promoted.url, 'select pg_promote()');
  address.target = promoted.url;
  expect(await demo.graphql(CREATE, { title: 'After' })).toEqual(created('After'));
  expect(await served.graphql(INSERT, { title: 'After' })).toEqual({ data: { insert_tags_one: { name: 'After' } } });
  expect(await bothHealths()).toEqual([200, 200]);
  expect(
    await sql(promoted.url, `select title from articles, tags where title = 'After' and name = 'After'`),
  ).toHaveLength(1);
});
