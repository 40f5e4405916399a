import { isDeepStrictEqual } from 'node:util';
import type { PageTask, Task } from '../workloads.ts';
import type { Database } from './database.ts';
import { type Article, type Author, articlesAt, firstAuthors } from './oracle.ts';
import { progress } from './report.ts';
import type { Server } from './server.ts';

const CURSORS = 100;
/** A slow peer would take too long over every cursor. The step is odd, since equal timestamps come in pairs. */
const CHECK_EVERY = 33;

interface Connection {
  readonly totalCount?: number;
  readonly pageInfo: { readonly hasNextPage: boolean; readonly endCursor: string };
  readonly edges: readonly {
    readonly cursor: string;
    readonly node: {
      readonly id: string;
      readonly title: string;
      readonly publishedAt: string;
      readonly tags?: { readonly nodes: readonly { name?: string; tag?: { name: string } }[] };
    };
  }[];
}

interface Trial {
  readonly bodies: readonly object[];
  readonly actual: readonly unknown[];
  readonly expected: readonly unknown[];
}

/** Each server's request bodies for a task. A peer that answers them with wrong rows is left out. */
export async function checkedRequests(
  db: Database,
  servers: readonly Server[],
  task: Task,
): Promise<Map<Server, readonly object[]>> {
  const attempt = task === 'nested' ? nestedTrial(await firstAuthors(db)) : await pageTrial(db, task);
  const requests = new Map<Server, readonly object[]>();
  for (const server of servers) {
    const { bodies, actual, expected } = await attempt(server);
    const wrong = expected.findIndex((each, index) => !isDeepStrictEqual(actual[index], each));
    if (wrong < 0) {
      requests.set(server, bodies);
      continue;
    }
    const [got, right] = [actual[wrong], expected[wrong]].map((each) => JSON.stringify(each)?.slice(0, 110));
    const message = `${server.label} returns wrong rows:\n    got      ${got}\n    expected ${right}`;
    if (server.role !== 'peer') throw new Error(message);
    progress(`  ${message}`);
  }
  return requests;
}

async function pageTrial(db: Database, task: PageTask): Promise<(server: Server) => Promise<Trial>> {
  const { depth = 0, ...page } = task;
  const size = page.first ?? page.last ?? 0;
  // With a depth, the first row is the one that gives the first cursor.
  const start = page.last ? db.articles - size : Math.max(depth - 1, 0);
  const rows = await articlesAt(db, task, start, CURSORS + size + 1);

  async function bodiesFor({ api, role, ask }: Server): Promise<object[]> {
    if (depth === 0) return [api.page(page)];
    const ids = rows.slice(0, CURSORS).map((row) => row.id);
    if (role === 'offset') return ids.map((_, index) => api.page({ ...page, offset: depth + index }));
    const { articles } = await ask<{ articles: Connection }>(api.cursors(page.order, start, ids));
    return articles.edges.map(({ cursor }) => api.page({ ...page, after: cursor }));
  }

  return async (server) => {
    const bodies = await bodiesFor(server);
    const actual: unknown[] = [];
    const expected: unknown[] = [];
    for (let index = 0; index < (depth === 0 ? 1 : CURSORS); index += CHECK_EVERY) {
      const body = bodies[index];
      actual.push(body && actualPage((await server.ask<{ articles: Connection }>(body)).articles));
      expected.push(expectedPage(rows.slice(depth === 0 ? 0 : index + 1), size));
    }
    return { bodies, actual, expected };
  };
}

function nestedTrial(authors: readonly Author[]): (server: Server) => Promise<Trial> {
  return async ({ api, ask }) => {
    const body = api.nested();
    const { nodes } = (await ask<{ authors: { nodes: { name: string; articles: Connection }[] } }>(body)).authors;
    const actual = nodes.map(({ name, articles }) => [name, articles.totalCount, actualPage(articles)]);
    const expected = authors.map(({ name, articles }) => [name, articles.length, expectedPage(articles, 5)]);
    return { bodies: [body], actual: [actual.length, ...actual], expected: [expected.length, ...expected] };
  };
}

/** Ids and cursors are opaque, so they only have to differ. The title tells which row it is. */
function actualPage({ edges, pageInfo }: Connection): object {
  return {
    rows: edges.map(({ node }) => [
      node.title,
      new Date(node.publishedAt),
      node.tags?.nodes.map((each) => each.name ?? each.tag?.name),
    ]),
    ids: new Set(edges.map((edge) => edge.node.id)).size,
    cursors: new Set(edges.map((edge) => edge.cursor)).size,
    hasNextPage: pageInfo.hasNextPage,
    endsAtLastEdge: pageInfo.endCursor === edges.at(-1)?.cursor,
  };
}

function expectedPage(following: readonly Article[], size: number): object {
  const rows = following.slice(0, size).map(({ title, publishedAt, tags }) => [title, publishedAt, tags]);
  return { rows, ids: rows.length, cursors: rows.length, hasNextPage: following.length > size, endsAtLastEdge: true };
}
