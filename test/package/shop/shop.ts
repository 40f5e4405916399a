// An app as a user would write it. The checks copy it into installed projects, and compile or bundle it there.
import { makeExecutableSchema } from '@graphql-tools/schema';
import { desc, eq, sql } from 'drizzle-orm';
import { bigint, boolean, integer, numeric, pgTable, text, timestamp } from 'drizzle-orm/pg-core';
import { connectionTypeDefs, createLayer, type Database, type Limits, paginate } from 'edgewise';
import { generateSchema } from 'edgewise/engine';

export interface Context {
  user: string;
}

export const makers = pgTable('makers', {
  id: integer('id').primaryKey(),
  name: text('name').notNull(),
  isListed: boolean('is_listed').notNull(),
});

export const goods = pgTable('goods', {
  id: integer('id').primaryKey(),
  makerId: integer('maker_id')
    .notNull()
    .references(() => makers.id),
  owner: text('owner').notNull(),
  price: numeric('price'),
  stock: bigint('stock', { mode: 'bigint' }).notNull(),
  madeAt: timestamp('made_at', { withTimezone: true }).notNull(),
  labels: text('labels').array(),
  sizes: integer('sizes').array(),
});

export function shopOn(db: Database, limits: Limits = {}) {
  const layer = createLayer({
    db,
    limits,
    indexAdvice: false,
    secret: 'a secret for the cursors of this shop alone',
    types: { Maker: makers, Good: { table: goods, scope: (context: Context) => eq(goods.owner, context.user) } },
  });
  const typeDefs = `
    interface Node { id: ID! }
    type Query { goods(first: Int, after: String): GoodConnection!, node(id: ID!): Node }
    type Maker { name: String!, goods(first: Int): GoodConnection! }
    type Good implements Node {
      id: ID!, price: String, twice: Int!, stock: String!, year: Int!, labels: [String], sizes: [Int], maker: Maker
    }
    ${connectionTypeDefs('Good')}`;
  const resolvers = {
    Query: { goods: layer.connection(goods, { orderBy: [desc(goods.madeAt)] }) },
    Maker: { goods: layer.connection(goods) },
    Good: {
      maker: layer.one(makers),
      twice: layer.sql(sql<number>`${goods.id} * 2`),
      stock: layer.field([goods.stock], (good) => good.stock.toString()),
      year: layer.field([goods.madeAt], (good) => good.madeAt.getUTCFullYear()),
    },
  };
  return { layer, schema: makeExecutableSchema(layer.bind({ typeDefs, resolvers })) };
}

export function generatedOn(db: Database) {
  const { typeDefs, resolvers } = generateSchema({ db, tables: { makers, goods }, indexAdvice: false });
  return makeExecutableSchema({ typeDefs, resolvers });
}

export async function largestStock(db: Database): Promise<string> {
  const { nodes } = await paginate(db, goods, { orderBy: [desc(goods.stock)], first: 1 });
  const stock: bigint = nodes[0].stock;
  // @ts-expect-error The rows have the table's types.
  const _price: number = nodes[0].price;
  return stock.toString();
}
