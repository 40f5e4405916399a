import { eq, sql } from 'drizzle-orm';
import { integer, pgTable, text, withReplicas } from 'drizzle-orm/pg-core';
import { describe, expect, it } from 'vitest';
import { createLayer, pages, paginate } from '../../src/index.js';
import { createDatabase } from '../support/database.js';
import { clientOf, connections, globalId, PAGING, schemaOf } from '../support/graphql.js';

// `npm run test:drivers` runs this file on the other drivers.

const notes = pgTable('notes', { id: integer('id').primaryKey(), place: text('place').notNull() });

/** Three databases stand for a primary and two replicas, and each row says which one it is in. */
const script = (place) => `
  create table notes (id integer primary key, place text not null);
  insert into notes select i, '${place}' from generate_series(1, 4) i;`;

const primary = await createDatabase(script('primary'));
const replicas = [await createDatabase(script('a')), await createDatabase(script('b'))].map(({ db }) => db);

const typeDefs = [
  `interface Node { id: ID! }
   type Note implements Node { id: ID!, place: String!, same: Note }
   type Query { notes(${PAGING}): NoteConnection!, node(id: ID!): Node, byHand: Note }
   type Mutation { add(id: Int!): Added! }
   type Added { edge: NoteEdge }`,
  ...connections('Note'),
];

function apiOn(db) {
  const layer = createLayer({ db, types: { Note: notes } });
  const handle = (context) => (typeof db === 'function' ? db(context) : db);
  const resolvers = {
    Query: { notes: layer.connection(notes), byHand: () => ({ id: 1 }) },
    Note: { same: layer.one(notes, { on: [[notes.id, notes.id]] }) },
    Mutation: {
      add: async (_, { id }, context) =>
        (await handle(context).insert(notes).values({ id, place: 'new' }).returning())[0],
    },
    Added: { edge: layer.edge(notes) },
  };
  return clientOf(primary, layer, schemaOf(layer, typeDefs, resolvers));
}

function replicated() {
  let turn = 0;
  return withReplicas(primary.db, replicas, () => replicas[turn++ % 2]);
}

const placesIn = (value) => [...new Set(JSON.stringify(value).match(/(?<="place":")\w+/g))];

describe('through withReplicas', () => {
  it('keeps all reads of a request to one replica, and picks again for the next', async () => {
    const run = apiOn(replicated());
    const query = `{
      first: notes(first: 2) { nodes { place same { place } } }
      last: notes(last: 1) { nodes { place } }
      node(id: "${globalId('Note:3')}") { ... on Note { place } }
      byHand { same { place } }
    }`;
    const replies = await Promise.all([run.data(query), run.data(query)]);
    expect(replies.map(placesIn).sort()).toEqual([['a'], ['b']]);
  });

  it("reads a mutation's reply from the primary", async () => {
    const data = await apiOn(replicated()).data('mutation { add(id: 5) { edge { node { same { place } } } } }');
    expect(data.add.edge.node.same.place).toBe('new');
  });

  it('keeps a walk to one replica', async () => {
    const seen = [];
    for await (const page of pages(replicated(), notes, { first: 1 })) seen.push(...page.nodes);
    expect(seen.map((note) => note.place)).toEqual(['a', 'a', 'a', 'a']);
  });

  it('pages a replica, or the primary when given that', async () => {
    const db = replicated();
    const first = { first: 1 };
    expect(placesIn([await paginate(db, notes, first), await paginate(db, notes, first)])).toEqual(['a', 'b']);
    expect(placesIn(await paginate(db.$primary, notes, first))).toEqual(['primary']);
  });
});

describe('inside a transaction', () => {
  it('sees its uncommitted rows, which are gone after a rollback', async () => {
    const run = apiOn((context) => context.db);
    const node = `{ node(id: "${globalId('Note:9')}") { ... on Note { place } } }`;
    const rolledBack = primary.db.transaction(async (tx) => {
      const context = { db: tx };
      const added = await run.data('mutation { add(id: 9) { edge { node { place } } } }', { context });
      expect(added.add.edge.node).toEqual({ place: 'new' });
      expect(await run.data(node, { context })).toEqual({ node: { place: 'new' } });
      expect((await paginate(tx, notes, { where: eq(notes.id, 9) })).nodes).toEqual([{ id: 9, place: 'new' }]);
      tx.rollback();
    });
    await expect(rolledBack).rejects.toThrow('Rollback');
    expect(await run.data(node, { context: { db: primary.db } })).toEqual({ node: null });
  });

  it('prepares statements, also under a savepoint', async () => {
    await primary.db.transaction((outer) =>
      outer.transaction(async (tx) => {
        let after = null;
        for (const id of [1, 2, 3, 4]) {
          const page = await paginate(tx, notes, { first: 1, after, prepare: true });
          expect(page.nodes).toEqual([{ id, place: 'primary' }]);
          after = page.pageInfo.endCursor;
        }
      }),
    );
  });
});

describe("the driver's errors", () => {
  it('blames a value that only PostgreSQL can judge on its argument', async () => {
    await expect(paginate(primary.db, notes, { where: sql`${notes.id} = ${'secret'}` })).rejects.toMatchObject({
      message: expect.not.stringContaining('secret'),
      extensions: { code: 'BAD_USER_INPUT', reason: 'INVALID_VALUE' },
    });
  });

  it('keeps the SQL of a failure in its cause', async () => {
    await expect(paginate(primary.db, notes, { where: sql`no_such_column` })).rejects.toMatchObject({
      message: expect.not.stringContaining('no_such_column'),
      extensions: { reason: 'DATABASE_ERROR' },
      cause: { message: expect.stringContaining('no_such_column') },
    });
  });
});
