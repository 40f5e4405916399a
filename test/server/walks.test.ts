import { expect, test } from 'vitest';
import { blogScript, createDatabase } from '../support/database.js';
import { startServer } from '../support/server.js';
import { idsInOrder, ORDERS, walkArticles } from './faults.js';

const { url, rows } = await createDatabase(`${blogScript(400)}; delete from article_tags`);

// The second is a step further in a rotation of the secret, and in another time zone.
const [OLD, NEW] = ['old', 'new'].map((word) => word.repeat(11));
const servers = await Promise.all(
  [
    { EDGEWISE_CURSOR_SECRET: `${OLD},${NEW}`, TZ: 'UTC' },
    { EDGEWISE_CURSOR_SECRET: `${NEW},${OLD}`, TZ: 'Asia/Kathmandu', PGOPTIONS: '-c timezone=America/St_Johns' },
  ].map((env) => startServer('demo', { env: { DATABASE_URL: url, ...env } })),
);
const inTurn = (query, variables, page) => servers[page % 2].graphql(query, variables);
const WALKS = Object.keys(ORDERS).flatMap((orderBy) => [false, true].map((backward) => ({ orderBy, backward })));

test.each(WALKS)('a walk can alternate between two servers: %j', async ({ orderBy, backward }) => {
  expect(await walkArticles(inTurn, orderBy, { backward })).toEqual(await idsInOrder(url, orderBy));
});

test.each(WALKS)('under writers, each row that stayed put comes exactly once: %j', async ({ orderBy, backward }) => {
  const before = await idsInOrder(url, orderBy);
  const disturbed = new Set();
  const pick = async (page, salt) =>
    (await rows('select id from articles order by md5(id || $1) limit 3', [`${orderBy}${backward}${page}${salt}`])).map(
      (row) => row.id,
    );
  const write = async (page) => {
    const [moved, edited] = [await pick(page, 'move'), await pick(page, 'edit')];
    for (const id of moved) disturbed.add(id);
    await rows(
      `update articles set title = md5(title), rating = nullif(id % 6, rating), published_at = published_at + interval '7 minutes' where id = any($1)`,
      [moved],
    );
    await rows("update articles set body = 'edited' where id = any($1)", [edited]);
    await rows(
      `insert into articles (author_id, title, body, rating, published_at) select author_id, title, body, rating, published_at from articles where id = any($1)`,
      [edited],
    );
  };
  const send = async (query, variables, page) => {
    const [reply] = await Promise.all([inTurn(query, variables, page), write(page)]);
    // The row under the cursor goes too.
    const doomed = [reply.data.articles.nodes.at(backward ? 0 : -1)?.databaseId, ...(await pick(page, 'delete'))];
    for (const id of doomed) disturbed.add(id);
    await rows('delete from articles where id = any($1)', [doomed]);
    return reply;
  };
  const walked = await walkArticles(send, orderBy, { backward });
  const stayed = before.filter((id) => !disturbed.has(id));
  expect(stayed.length).toBeGreaterThan(250);
  expect(walked.filter((id) => stayed.includes(id))).toEqual(stayed);
});

test('a row whose sort key crosses the cursor comes twice, or not at all', async () => {
  const before = await idsInOrder(url, 'TITLE');
  const send = async (query, variables, page) => {
    if (page === 1) {
      await rows("update articles set title = 'zzz' where id = $1", [before[0]]);
      await rows("update articles set title = '' where id = $1", [before.at(-1)]);
    }
    return inTurn(query, variables, page);
  };
  expect(await walkArticles(send, 'TITLE')).toEqual([...before.slice(0, -1), before[0]]);
});

test('a partitioned table can take the place of the plain one while the servers run', async () => {
  await rows(`
    alter table articles rename to unpartitioned;
    create table articles (like unpartitioned, primary key (id, published_at)) partition by range (published_at);
    create table early partition of articles for values from (minvalue) to ('2024-01-01 00:10:00.000137+00');
    create table middle partition of articles for values from ('2024-01-01 00:10:00.000137+00') to ('2024-01-01 00:25+00');
    create table late partition of articles default;
    create index on articles (published_at, id);
    insert into articles select * from unpartitioned;
    drop table unpartitioned cascade`);
  expect(await rows('select distinct tableoid from articles')).toHaveLength(3);
  for (const { orderBy, backward } of WALKS) {
    expect(await walkArticles(inTurn, orderBy, { backward })).toEqual(await idsInOrder(url, orderBy));
  }
});
