import { eq, sql } from 'drizzle-orm';
import { integer, pgEnum, pgTable } from 'drizzle-orm/pg-core';
import { describe, expect, it } from 'vitest';
import { encodeCursor } from '../../src/index.js';
import { createDatabase } from '../support/database.js';
import { connections, PAGING } from '../support/graphql.js';
import { refusal } from '../support/walk.js';
import { apiOf } from './api.js';

const database = await createDatabase(`
  create type size as enum ('small', 'large');
  create table shelves as select generate_series(1, 2) id;
  create table boxes as select i id, i % 2 + 1 shelf, 'small'::size size from generate_series(1, 6) i`);
const shelves = pgTable('shelves', { id: integer().primaryKey() });
const boxes = pgTable('boxes', {
  id: integer().primaryKey(),
  shelf: integer().references(() => shelves.id),
  size: pgEnum('size', ['small', 'large'])(),
});
const options = {
  orderBy: [boxes.size],
  where: ({ size, pattern }) => (pattern ? sql`${boxes.size}::text ~ ${pattern}` : size && eq(boxes.size, size)),
};
const ARGUMENTS = `${PAGING}, limit: Int, size: String, pattern: String`;

describe.each([false, true])('with prepare: %s, a bad nested argument', (prepare) => {
  const run = apiOf(database, {
    prepare,
    typeDefs: [
      `type Query { shelves: [Shelf]!, own: [Shelf]! }
      type Shelf { id: Int!, boxes(${ARGUMENTS}): BoxConnection, required(${ARGUMENTS}): BoxConnection!, list(limit: Int): [Box!] }
      type Box { id: Int!, holder: Shelf! }`,
      connections('Box'),
    ],
    resolvers: (layer) => ({
      Query: { shelves: layer.list(shelves), own: () => [{ id: 1 }, { id: 2 }] },
      Shelf: {
        boxes: layer.connection(boxes, options),
        required: layer.connection(boxes, options),
        list: layer.list(boxes),
      },
      Box: { holder: layer.one(shelves) },
    }),
  });
  const unknownLabel = encodeCursor(boxes, { size: 'huge', id: 1 }, options);

  describe.each([
    ['first: -1', 'INVALID_PAGE_SIZE'],
    ['last: 101', 'INVALID_PAGE_SIZE'],
    ['offset: -1', 'INVALID_OFFSET'],
    ['first: 1, limit: 1', 'MIXED_PAGING_ARGUMENTS'],
    ['after: "nonsense"', 'INVALID_CURSOR'],
    [`after: "${encodeCursor(boxes, { id: 1 })}"`, 'INVALID_CURSOR'],
    [`after: "${unknownLabel}"`, 'INVALID_CURSOR'],
    [`first: 1, before: "${unknownLabel}"`, 'INVALID_CURSOR'],
    ['size: "\\u0000"', 'INVALID_VALUE'],
    ['size: "huge"', 'INVALID_VALUE'],
    ['pattern: "("', 'INVALID_VALUE'],
  ])('(%s)', (args, reason) => {
    it.each(['shelves', 'own'])('fails that field alone under %s', async (root) => {
      const reply = await run(`{ ${root} { id good: boxes { totalCount } bad: boxes(${args}) { nodes { id } } } }`);
      expect(reply.data[root]).toEqual([1, 2].map((id) => ({ id, good: { totalCount: 3 }, bad: null })));
      expect(reply.errors).toMatchObject([0, 1].map((at) => ({ ...refusal(reason), path: [root, at, 'bad'] })));
      expect(JSON.stringify(reply.errors)).not.toMatch(/select|huge/);
    });

    it('nulls the parent of a non-null field, at any depth', async () => {
      const reply = await run(`{ shelves { id list(limit: 1) { holder { required(${args}) { nodes { id } } } } } }`);
      expect(reply.data.shelves).toEqual([1, 2].map((id) => ({ id, list: null })));
      expect(reply.errors[0]).toMatchObject({
        ...refusal(reason),
        path: ['shelves', 0, 'list', 0, 'holder', 'required'],
      });
    });
  });

  it('fails a list alone', async () => {
    const reply = await run('{ shelves { id list(limit: 101) { id } } }');
    expect(reply.data.shelves).toEqual([1, 2].map((id) => ({ id, list: null })));
    expect(reply.errors).toMatchObject(Array(2).fill(refusal('INVALID_PAGE_SIZE')));
  });

  it('is no error where no parent has the field', async () => {
    const query = `{ shelves { list(limit: 0) { holder { boxes(after: "${unknownLabel}") { nodes { id } } } } } }`;
    expect(await run.data(query)).toEqual({ shelves: [{ list: [] }, { list: [] }] });
  });
});
