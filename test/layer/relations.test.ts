import { count, desc, eq, gte, sql } from 'drizzle-orm';
import { alias, foreignKey, integer, primaryKey, text } from 'drizzle-orm/pg-core';
import { describe, expect, it } from 'vitest';
import { createDatabase } from '../support/database.js';
import { pgSchema, pgTable, pgView } from '../support/drizzle.js';
import { connections, PAGING } from '../support/graphql.js';
import { ids } from '../support/walk.js';
import { apiOf, walkEdges } from './api.js';

const database = await createDatabase(
  `create table people (id int primary key, full_name text not null, boss_id int references people);
  create table passports (code text primary key, person_id int unique references people);
  create schema shop;
  create table shop.orders (region text, number int, buyer_id int, seller_id int, primary key (region, number));
  create table shop.lines (id int primary key, region text, number int, amount int);
  create view bosses as select id, full_name, boss_id from people where id in (select boss_id from people);
  insert into people select i, 'Person ' || i % 4, nullif(i / 4, 0) from generate_series(1, 12) i;
  update people set boss_id = 1 where id = 3;
  insert into passports values ('A', 2), ('B', 1), ('C', null);
  insert into shop.orders select r, n, n, n % 2 + 1 from unnest('{"a,\\"b",NULL-ish}'::text[]) r, generate_series(1, 3) n;
  insert into shop.lines
  select row_number() over (order by i, region, number), region, number, nullif(i % 3, 0)
  from shop.orders, generate_series(1, 5) i where number < 3`,
  { casing: 'snake_case' },
);
const { db, rows } = database;

const people = pgTable('people', {
  id: integer().primaryKey(),
  fullName: text().notNull(),
  bossId: integer().references(() => people.id),
});
const passports = pgTable('passports', {
  code: text().primaryKey(),
  personId: integer()
    .unique()
    .references(() => people.id),
});
const shop = pgSchema('shop');
const orders = shop.table(
  'orders',
  {
    region: text(),
    number: integer(),
    buyerId: integer().references(() => people.id),
    sellerId: integer().references(() => people.id),
  },
  (t) => [primaryKey({ columns: [t.region, t.number] })],
);
const lines = shop.table(
  'lines',
  { id: integer().primaryKey(), region: text(), number: integer(), amount: integer() },
  (t) => [foreignKey({ columns: [t.region, t.number], foreignColumns: [orders.region, orders.number] })],
);
const bosses = pgView('bosses', { id: integer(), fullName: text(), bossId: integer() }).existing();
const peers = alias(people, 'peers');
const sales = db
  .select({ sellerId: orders.sellerId, region: orders.region, sold: count().as('sold') })
  .from(orders)
  .groupBy(orders.sellerId, orders.region)
  .as('sales');

const run = apiOf(database, {
  types: { Person: people },
  typeDefs: [
    `type Query {
      people(limit: Int, offset: Int): [Person!]!, person(id: Int!): Person, bosses(${PAGING}): PersonConnection!
      passports: [Passport!]!, orders: [Order!]!, lines: [Line!]!, sales: [Sale!]!, viewer: Viewer!, viewers: [Viewer!]!
    }
    type Viewer { people(${PAGING}): PersonConnection! }
    type Person {
      id: Int!, fullName: String!, passport: Passport, boss: Person, newestReport: Person, everyone: PersonConnection!
      reports(${PAGING}): PersonConnection!, reportList(limit: Int, offset: Int, from: Int): [Person!]!
      managers: PersonConnection!, peers: [Person!]!, bought: [Order!]!, sales(${PAGING}): SaleConnection!
    }
    type Passport { code: String!, holder: Person }
    type Order { region: String!, number: Int!, seller: Person!, lines(${PAGING}): LineConnection! }
    type Line { id: Int!, order: Order! }
    type Sale { region: String!, sold: Int!, seller: Person! }`,
    connections('Person', 'Line', 'Sale'),
  ],
  resolvers: (layer) => ({
    Query: {
      people: layer.list(people),
      person: layer.one(people, { where: ({ id }) => eq(people.id, id) }),
      bosses: layer.connection(bosses, { key: [bosses.id] }),
      passports: layer.list(passports),
      orders: layer.list(orders),
      lines: layer.list(lines),
      sales: layer.list(sales, { orderBy: [sales.sellerId, sales.region] }),
      viewer: () => ({}),
      viewers: () => [{}, {}, {}],
    },
    Viewer: { people: layer.connection(people, { on: [] }) },
    Person: {
      passport: layer.one(passports),
      boss: layer.one(people),
      newestReport: layer.one(people, { on: [[people.id, people.bossId]], orderBy: [desc(people.id)] }),
      everyone: layer.connection(people, { on: [] }),
      reports: layer.connection(people, { orderBy: [desc(people.fullName)] }),
      reportList: layer.list(people, { where: ({ from }) => from && gte(people.id, from), defaultPageSize: 3 }),
      managers: layer.connection(bosses, { on: [[people.id, bosses.bossId]], key: [bosses.id] }),
      peers: layer.list(peers, { on: [[people.bossId, peers.bossId]] }),
      bought: layer.list(orders, { on: [[people.id, orders.buyerId]] }),
      sales: layer.connection(sales, {
        on: [[people.id, sales.sellerId]],
        orderBy: [desc(sales.sold), sql`length(${sales.region})`],
        key: [sales.region],
      }),
    },
    Passport: { holder: layer.one(people) },
    Order: {
      seller: layer.one(people, { on: [[orders.sellerId, people.id]] }),
      lines: layer.connection(lines, { orderBy: [lines.amount] }),
    },
    Line: { order: layer.one(orders) },
    Sale: { seller: layer.one(people, { on: [[sales.sellerId, people.id]] }) },
  }),
});
const read = (query) => run.data(query, { statements: 1 });
const perPerson = async (value) => (await rows(`select ${value} v from people p order by id`)).map((row) => row.v);
const idsWhere = (condition, rest = 'order by id') =>
  perPerson(`array(select id from people where ${condition} ${rest})`);

it('follows a one-to-one relation from either side', async () => {
  const data = await read('{ people(limit: 3) { passport { code } } }');
  expect(data.people.map((person) => person.passport)).toEqual([{ code: 'B' }, { code: 'A' }, null]);
  const { passports } = await read('{ passports { holder { id } } }');
  expect(passports.map((passport) => passport.holder)).toEqual([{ id: 2 }, { id: 1 }, null]);
});

describe('a self-relation', () => {
  it('goes up for one row and down for many', async () => {
    const { people } = await read('{ people { boss { id } reports { totalCount nodes { id } } } }');
    const reports = await idsWhere('boss_id = p.id', 'order by full_name desc, id desc');
    expect(people.map(({ boss }) => boss?.id ?? null)).toEqual(await perPerson('boss_id'));
    expect(people.map((person) => ids(person.reports.nodes))).toEqual(reports);
    expect(people.map((person) => person.reports.totalCount)).toEqual(reports.map((each) => each.length));
  });

  it('gives the first of several rows in the order', async () => {
    const { people } = await read('{ people { newestReport { id } } }');
    expect(people.map(({ newestReport }) => newestReport?.id ?? null)).toEqual(
      await perPerson('(select max(id) from people where boss_id = p.id)'),
    );
  });

  it('joins an alias of the table, where NULL equals nothing', async () => {
    const { people } = await read('{ people { peers { id } } }');
    expect(people.map((person) => ids(person.peers))).toEqual(await idsWhere('boss_id = p.boss_id'));
  });
});

describe('a composite foreign key', () => {
  it('pages each parent’s own rows', async () => {
    for (const [at, order] of (await rows('select * from shop.orders order by region, number')).entries()) {
      const edges = await walkEdges(run, {
        around: (args, selection) => `{ orders { lines(${args}) ${selection} } }`,
        find: (data) => data.orders[at].lines,
        edge: 'node { id order { region number } }',
      });
      const { region, number } = order;
      const expected = await rows('select id from shop.lines where (region, number) = ($1, $2) order by amount, id', [
        region,
        number,
      ]);
      expect(edges).toEqual(expected.map(({ id }) => ({ node: { id, order: { region, number } } })));
    }
  });

  it('leaves a childless parent an empty page', async () => {
    const { orders } = await read(
      '{ orders { lines { totalCount edges { cursor } pageInfo { hasNextPage hasPreviousPage endCursor } } } }',
    );
    const pageInfo = { hasNextPage: false, hasPreviousPage: false, endCursor: null };
    expect(orders[2].lines).toEqual({ totalCount: 0, edges: [], pageInfo });
  });
});

it('joins by "on" where two foreign keys fit', async () => {
  const { people } = await read('{ people { bought { seller { id } } } }');
  expect(people.map(({ bought }) => bought.map(({ seller }) => seller.id))).toEqual(
    await perPerson('array(select seller_id from shop.orders where buyer_id = p.id)'),
  );
});

describe('views and subqueries', () => {
  it('give rows of a table’s type, whose relations still work', async () => {
    const { bosses } = await read('{ bosses { nodes { id reports { totalCount } managers { totalCount } } } }');
    expect(bosses.nodes.map((boss) => [boss.id, boss.reports.totalCount, boss.managers.totalCount])).toEqual([
      [1, 5, 1],
      [2, 4, 0],
      [3, 1, 0],
    ]);
  });

  it('are parents and children', async () => {
    const expected = await rows(
      `select region, count(*)::int sold, json_build_object('id', seller_id) seller from shop.orders
      where seller_id = 2 group by seller_id, region order by 2 desc, length(region)`,
    );
    const edges = await walkEdges(run, {
      around: (args, selection) => `{ person(id: 2) { sales(${args}) ${selection} } }`,
      find: (data) => data.person.sales,
      edge: 'node { region sold seller { id } }',
      size: 1,
    });
    expect(edges.map((edge) => edge.node)).toEqual(expected);
    expect((await read('{ sales { seller { id } } }')).sales.map(({ seller }) => seller.id)).toEqual([1, 1, 2, 2]);
  });
});

it('gives each parent its own list, cut by limit, offset and the default size', async () => {
  const { people } = await read(`{ people {
    all: reportList { id } cut: reportList(limit: 2, offset: 1, from: 5) { id } none: reportList(limit: 0) { id } } }`);
  expect(people.map(({ all }) => ids(all))).toEqual(await idsWhere('boss_id = p.id', 'order by id limit 3'));
  expect(people.map(({ cut }) => ids(cut))).toEqual(
    await idsWhere('boss_id = p.id and id >= 5', 'order by id limit 2 offset 1'),
  );
  expect(people.flatMap(({ none }) => none)).toEqual([]);
});

it('reads one row at the root, or null, also with no column selected', async () => {
  expect(await run.data('{ a: person(id: 3) { __typename } b: person(id: 99) { id } }')).toEqual({
    a: { __typename: 'Person' },
    b: null,
  });
});

describe('"on: []"', () => {
  const page = { totalCount: 12, nodes: [{ id: 1 }] };
  const field = 'people(first: 1) { totalCount nodes { id } }';

  it('joins nothing under a viewer, or under a row', async () => {
    expect(await read(`{ viewer { ${field} } }`)).toEqual({ viewer: { people: page } });
    expect((await read('{ person(id: 1) { everyone { totalCount } } }')).person.everyone.totalCount).toBe(12);
  });

  it('takes one statement for any number of parents', async () => {
    expect((await read(`{ viewers { ${field} } }`)).viewers).toEqual(Array(3).fill({ people: page }));
  });
});
