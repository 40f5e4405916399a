// The same replies with no GraphQL: one prepared statement for each request, written by hand.
import { createServer } from 'node:http';
import { createPool } from './pool.js';

const ARTICLES = 'select id, title, published_at, rating from articles';
const SORTS = {
  NEWEST: { forward: 'published_at desc, id desc', backward: 'published_at, id', keyColumn: 2 },
  RATING_DESC: { forward: 'rating desc, id', backward: 'rating, id desc', keyColumn: 3 },
};

// Without `limit 1`, PostgreSQL reads the whole small table of tags for each one.
const NESTED = `
  select id, name, (select count(*) from articles where author_id = author.id),
         array_to_json(array(
           select json_build_array(id, title, published_at::text, array(
             select (select name from tags where id = tag_id limit 1) from article_tags
             where article_id = article.id order by tag_id limit 3))
           from articles article where author_id = author.id order by published_at desc, id desc limit 6))
  from authors author order by id limit 20`;

// With `=`, PostgreSQL would walk all articles by date, and filter them.
const ofAuthor = (author, limit) => `${ARTICLES} where author_id >= ${author} and author_id <= ${author}
  order by author_id desc, ${SORTS.NEWEST.forward} limit ${limit}`;

// Every value stays the text that PostgreSQL sent.
const pool = createPool({ options: '-c TimeZone=UTC', types: { getTypeParser: () => (text) => text } });
const names = new Map();

async function select(text, values) {
  if (!names.has(text)) names.set(text, `s${names.size}`);
  return (await pool.query({ name: names.get(text), text, values, rowMode: 'array' })).rows;
}

function seek(order, limit, [key, id]) {
  const page = (condition) => `(${ARTICLES} where ${condition} order by ${SORTS[order].forward} limit ${limit})`;
  if (order === 'NEWEST') return select(page('(published_at, id) < ($1, $2)'), [key, id]);
  const union = (tied, rest) => `${page(tied)} union all ${page(rest)} order by ${SORTS[order].forward} limit ${limit}`;
  return key === 'null'
    ? select(union('rating is null and id > $1', 'rating is not null'), [id])
    : select(union('rating = $1 and id > $2', 'rating < $1'), [key, id]);
}

function byAuthors(ids, limit) {
  if (ids.length === 1) return select(ofAuthor('(select $1::int)', limit), ids);
  const each = `unnest($1::int[]) author, lateral (${ofAuthor('author', limit)}) article`;
  return select(`select article.* from ${each} order by ${SORTS.NEWEST.forward} limit ${limit}`, [ids]);
}

function edgeOf(id, title, publishedAt, key) {
  const node = { id: btoa(`Article:${id}`), title, publishedAt: `${publishedAt.replace(' ', 'T')}:00` };
  return { cursor: btoa(`${key}|${id}`), node };
}

async function articles({ order, first, last, after, offset = 0, authors: ids }) {
  const { forward, backward, keyColumn } = SORTS[order];
  const size = Number(first ?? last);
  let rows;
  if (last) rows = (await select(`${ARTICLES} order by ${backward} limit ${size}`)).reverse();
  else if (ids) rows = await byAuthors(ids, size + 1);
  else if (after) rows = await seek(order, size + 1, atob(after).split('|'));
  else if (offset) rows = await select(`${ARTICLES} order by ${forward} limit ${size + 1} offset $1`, [offset]);
  else rows = await select(`${ARTICLES} order by ${forward} limit ${size + 1}`);
  const edges = rows.slice(0, size).map((row) => edgeOf(row[0], row[1], row[2], row[keyColumn]));
  return { articles: { edges, pageInfo: { hasNextPage: rows.length > size, endCursor: edges.at(-1)?.cursor } } };
}

async function authors() {
  const nodes = (await select(NESTED)).map(([id, name, totalCount, rows]) => {
    const page = JSON.parse(rows);
    const edges = page.slice(0, 5).map(([articleId, title, publishedAt, tags]) => {
      const edge = edgeOf(articleId, title, publishedAt, publishedAt);
      edge.node.tags = { nodes: tags.map((tag) => ({ name: tag })) };
      return edge;
    });
    const pageInfo = { hasNextPage: page.length > 5, endCursor: edges.at(-1)?.cursor };
    return { id: btoa(`Author:${id}`), name, articles: { totalCount: Number(totalCount), edges, pageInfo } };
  });
  return { authors: { nodes } };
}

createServer((request, response) => {
  let body = '';
  request.on('data', (chunk) => {
    body += chunk;
  });
  request.on('end', async () => {
    response.setHeader('content-type', 'application/json');
    try {
      const { page } = JSON.parse(body);
      response.end(JSON.stringify({ data: await (page ? articles(page) : authors()) }));
    } catch (error) {
      response.statusCode = 500;
      response.end(JSON.stringify({ errors: [{ message: error.message }] }));
    }
  });
}).listen(Number(process.env.PORT), process.env.HOST);
