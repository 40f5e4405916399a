import { createDatabase } from '../support/database.js';
import { startServer } from '../support/server.js';

/** Each `ArticleOrder` in plain SQL, written from the schema's descriptions. */
export const ORDERS = {
  NEWEST: 'published_at desc, a.id desc',
  OLDEST: 'published_at, a.id',
  TITLE: 'title, a.id',
  TOP_RATED: 'rating desc nulls last, a.id',
  RATING_DESC: 'rating desc nulls first, a.id',
  AUTHOR_NAME: 'u.name, a.id',
};

/** The articles that plain SQL finds, as `{ id, title }` in this order. */
export const articlesIn = ({ rows }, order, where = 'true') =>
  rows(
    `select a.id, title from articles a join authors u on u.id = author_id where ${where} order by ${ORDERS[order]}`,
  );

/** The reference server as a process, on the first 150 sample articles, shared among three authors. */
export async function startBlog() {
  const database = await createDatabase();
  const server = await startServer('demo', { env: { DATABASE_URL: database.url }, args: ['--seed'] });
  await database.pool.query(`
    delete from article_tags where article_id > 150;
    delete from articles where id > 150;
    update articles set author_id = 1 + id % 3`);
  return {
    ...database,
    endpoint: `${server.url}/graphql`,
    articleIds: async (order, where) => (await articlesIn(database, order, where)).map((row) => row.id),
  };
}

export const idsOf = (connection) => connection.edges.map((edge) => edge.node.databaseId);
