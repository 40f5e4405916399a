import { buildClientSchema, getIntrospectionQuery, validateSchema } from 'graphql';
import { describe, expect, it } from 'vitest';
import { serveScript, walkConnection } from './support/served.js';

const SCRIPT = `
  create type mood as enum ('sad', 'so so', 'glad');
  create domain firm_mood as mood;
  create domain positive as bigint check (value > 0);
  create domain positives as positive[];
  create type pair as (a int, b text);
  create table typed (
    id int generated always as identity primary key, mood mood, firm firm_mood, moods mood[], amount positive,
    amounts positives, grid int[][], pair pair, twice int generated always as (id * 2) stored, letters char(3),
    bytes bytea, span int4range, wait interval, spot point, raw json, day date, host inet, small smallint
  );
  insert into typed (mood, firm, moods, amount, amounts, grid, pair, letters, bytes, span, wait, spot, raw, day, host, small) values
    ('so so', 'glad', '{sad,NULL}', 9007199254740993, '{9007199254740993}', '{{1,2},{3,4}}', (1, 'x'), 'ab', '\\x00ff',
     '[1,5)', '90 minutes', '(1,2)', '{"a": 1}', '2020-02-29', '10.0.0.1', 7),
    ('sad', 'sad', '{}', 1, '{1}', '{{0}}', (0, 'y'), 'b', '\\x01', 'empty', '1 day', null, 'null', '2020-03-01', '::1', 1);
  insert into typed default values;

  create table event (id int, year int, primary key (id, year)) partition by list (year);
  create table event_old partition of event for values in (2019);
  create table event_new partition of event default;
  create table ticket (id int primary key, event_id int not null, year int not null, foreign key (event_id, year) references event);
  insert into event values (1, 2019), (2, 2020);
  insert into ticket values (1, 1, 2019), (2, 2, 2020);
  create materialized view yearly as select year, count(*)::int events from event group by year;
  create unique index on yearly (year);
  create table log (line text);
  insert into log values ('b'), ('a'), ('a');
  create table blob (body json);
  create table nothing ();

  create table city (id int primary key, name text);
  comment on table city is 'A "place", \\ or two';
  create table trip (id int primary key, origin_id int not null references city, "destinationId" int references city);
  alter table trip add foreign key (origin_id) references city;
  create table depot (id int primary key, city int not null);
  insert into city values (1, 'Oulu'), (2, 'Lima');
  insert into trip values (1, 1, 2);
  insert into depot values (1, 99);
  alter table depot add foreign key (city) references city not valid;

  create table "Order Items" (
    "Item No" int primary key, "select" text, "a-b" int, a_b int, "größe" int, "2nd" int, "名" int, "null" int, _and int,
    "say ""hi""; --" int, "$1 ?" int
  );
  insert into "Order Items" values (1, 's', 2, 3, 4, 5, 6, 7, 8, 9, 10);
  create table constructor (id int primary key, constructor int, "__proto__" int, "toString" int, "then" int, "__typename" int);
  create table "valueOf" (id int primary key, constructor int references constructor);
  insert into constructor values (1, 2, 3, 4, 5, 6);
  insert into "valueOf" values (1, 1);
  ${[
    '"Query"',
    'order_by',
    'date',
    'node',
    '"String"',
    '"__proto__"',
    '"_"',
    'city_aggregate',
    '"cityEdge"',
    '"user"',
    '"a b"',
    'a_b',
  ]
    .map(
      (name) =>
        `create table ${name} (id int primary key, name text default '${name}'); insert into ${name} values (1);`,
    )
    .join('\n')}

  create schema sales;
  create table sales.city (id int primary key, city_id int references public.city);
  insert into sales.city values (7, 2);
  create schema hidden;
  create table hidden.secret (id int primary key);
`;
const api = await serveScript(SCRIPT, { args: ['--schemas', 'public,sales,misspelt'] });
const { change, data, error, relay, rows, server } = api;

const schema = buildClientSchema(await data(getIntrospectionQuery()));
const fieldsOf = (type) => schema.getType(type).getFields();

it('makes valid schemas', async () => {
  expect(validateSchema(schema)).toEqual([]);
  expect(validateSchema(buildClientSchema(await relay.data(getIntrospectionQuery())))).toEqual([]);
  expect(schema.getType('city').description).toBe('A "place", \\ or two');
});

it('warns of what it cannot serve, by name', () => {
  expect(server.output()).toMatch(/nothing\W+ is not served. It has no columns/);
  expect(server.output()).toMatch(/misspelt\W+ does not exist/);
});

describe('types', () => {
  it('gives every value in its documented form', async () => {
    const expected = {
      mood: 'so so',
      firm: 'glad',
      moods: ['sad', null],
      amount: '9007199254740993',
      amounts: ['9007199254740993'],
      grid: [
        [1, 2],
        [3, 4],
      ],
      pair: { a: 1, b: 'x' },
      twice: 2,
      letters: 'ab ',
      bytes: '\\x00ff',
      span: '[1,5)',
      wait: '01:30:00',
      spot: '(1,2)',
      raw: { a: 1 },
      day: '2020-02-29',
      host: '10.0.0.1',
      small: 7,
    };
    expect(await data(`{ typed_by_pk(id: 1) { ${Object.keys(expected)} } }`)).toEqual({ typed_by_pk: expected });
  });

  it.each([
    ['mood', 'so so'],
    ['firm', 'glad'],
    ['moods', ['sad', null]],
    ['amount', '9007199254740993'],
    ['amounts', ['9007199254740993']],
    ['pair', '(1,x)'],
    ['twice', 2],
    ['letters', 'ab'],
    ['bytes', '\\x00ff'],
    ['span', '[1,5)'],
    ['wait', '90 minutes'],
    ['host', '10.0.0.1'],
    ['small', 7],
  ])('filters and walks by %s', async (column, value) => {
    const operand = JSON.stringify(value);
    expect(
      await data(`{ typed(where: { ${column}: { _eq: ${operand}, _gte: ${operand}, _in: [${operand}] } }) { id } }`),
    ).toEqual({ typed: [{ id: 1 }] });
    expect(await walkConnection(api, 'typed_connection', `order_by: { ${column}: asc }`, 'id', { size: 1 })).toEqual(
      await rows(`select id from typed order by ${column}, id`),
    );
  });

  it('finds the extremes of a domain over an enum', async () => {
    const { typed_aggregate } = await data('{ typed_aggregate { aggregate { max { firm } sum { amount } } } }');
    expect(typed_aggregate.aggregate).toEqual({ max: { firm: 'glad' }, sum: { amount: '9007199254740994' } });
  });

  it('does not compare what PostgreSQL cannot', async () => {
    expect(fieldsOf('typed_order_by')).not.toHaveProperty('spot');
    expect(Object.keys(fieldsOf('json_comparison_exp'))).toEqual(['_is_null']);
    for (const query of [
      '{ blob(distinct_on: body) { body } }',
      '{ blob_aggregate { aggregate { count(columns: body, distinct: true) } } }',
      '{ typed_aggregate(distinct_on: spot) { aggregate { count } } }',
    ])
      expect(await error(query)).toMatchObject({ reason: 'INVALID_VALUE' });
  });
});

describe('kinds of tables', () => {
  it('serves a partitioned table as one', async () => {
    expect(fieldsOf('query_root')).not.toHaveProperty('event_old');
    expect(String(fieldsOf('ticket').event.type)).toBe('event!');
    expect((await data('{ event { year ticket { event { id } } } }')).event).toEqual([
      { year: 2019, ticket: [{ event: { id: 1 } }] },
      { year: 2020, ticket: [{ event: { id: 2 } }] },
    ]);
  });

  it('pages a materialized view by its unique index, and writes to no view', async () => {
    expect(await walkConnection(api, 'yearly_connection', '', 'year events', { size: 1 })).toEqual(
      await rows('select * from yearly order by year'),
    );
    expect(await error('{ yearly_connection(distinct_on: events) { totalCount } }')).toMatchObject({
      argument: 'distinct_on',
    });
    expect(Object.keys(fieldsOf('mutation_root')).filter((name) => name.includes('yearly'))).toEqual([]);
  });

  it('gives a table with no key a list and an aggregate', async () => {
    expect(Object.keys(fieldsOf('query_root')).filter((name) => name.startsWith('log'))).toEqual([
      'log',
      'log_aggregate',
    ]);
    expect((await data('{ log(order_by: { line: asc }) { line } }')).log).toEqual(
      await rows('table log order by line'),
    );
  });

  it('serves the schemas that the flag names', async () => {
    expect(fieldsOf('query_root')).not.toHaveProperty('hidden_secret');
    expect(await data('{ sales_city(where: { city: { sales_city: {} } }) { id city { sales_city { id } } } }')).toEqual(
      {
        sales_city: [{ id: 7, city: { sales_city: [{ id: 7 }] } }],
      },
    );
  });
});

describe('foreign keys', () => {
  it('names two to one table apart, and counts one that was declared twice once', async () => {
    expect(Object.keys(fieldsOf('trip'))).toEqual(['id', 'origin_id', 'destinationId', 'origin', 'destination']);
    expect(
      await data(
        '{ trip { origin { name trip_by_origin_id { id } trip_by_destinationId { id } } destination { name } } }',
      ),
    ).toEqual({
      trip: [
        {
          origin: { name: 'Oulu', trip_by_origin_id: [{ id: 1 }], trip_by_destinationId: [] },
          destination: { name: 'Lima' },
        },
      ],
    });
  });

  it('gives null where one that is NOT VALID leads nowhere', async () => {
    expect(await data('{ depot { city city_by_city { id } } }')).toEqual({ depot: [{ city: 99, city_by_city: null }] });
  });
});

describe('names', () => {
  it('turns each column into a name of its own', async () => {
    const row = {
      Item_No: 1,
      select: 's',
      a_b_2: 2,
      a_b: 3,
      groudfe: 4,
      _2nd: 5,
      u540d: 6,
      null_2: 7,
      _and_2: 8,
      say__hi_____: 9,
      _1__: 10,
    };
    const where = Object.fromEntries(Object.entries(row).map(([name, _eq]) => [name, { _eq }]));
    const query = `query ($where: Order_Items_bool_exp) { Order_Items(where: $where) { ${Object.keys(row)} } }`;
    expect(await data(query, { where })).toEqual({ Order_Items: [row] });
  });

  it.each([
    ['Query_2', '"Query"'],
    ['order_by_2', 'order_by'],
    ['date', 'date'],
    ['node_2', 'node'],
    ['String_2', '"String"'],
    ['_proto__', '"__proto__"'],
    ['_2', '"_"'],
    ['city_aggregate_2', 'city_aggregate'],
    ['cityEdge_2', '"cityEdge"'],
    ['user', '"user"'],
    ['a_b', 'a_b'],
    ['a_b_2', '"a b"'],
  ])('%s serves the table %s', async (field, name) => {
    expect(await data(`{ rows: ${field}(order_by: { id: asc }) { name } }`)).toEqual({ rows: [{ name }] });
  });

  it('renames a scalar whose name a table has', () => {
    expect(String(fieldsOf('typed').day.type)).toBe('date_scalar');
  });

  it("takes the names of JavaScript's own members, in variables too", async () => {
    const query = `query ($where: constructor_bool_exp, $order: [constructor_order_by!]) {
      constructor(where: $where, order_by: $order) { constructor _proto__ toString then _typename valueOf { constructor } }
      constructor_aggregate { aggregate { max { constructor toString } } }
    }`;
    const { constructor: found, constructor_aggregate } = await data(query, {
      where: { id: { _eq: 1 } },
      order: { id: 'asc' },
    });
    expect(JSON.stringify(found)).toBe(
      '[{"constructor":2,"_proto__":3,"toString":4,"then":5,"_typename":6,"valueOf":[{"constructor":1}]}]',
    );
    expect(Object.values(constructor_aggregate.aggregate.max)).toEqual([2, 4]);
    const { page } = await relay.data('{ page: constructor_connection { nodes { id } } }');
    expect(page.nodes).toEqual([{ id: btoa('constructor:1') }]);
  });

  it('stores them all, and serves the same again', async () => {
    const column_mapping = { id: 'id', constructor: 'id' };
    const using = { manual_configuration: { remote_table: 'city', column_mapping } };
    await change('pg_create_object_relationship', { table: 'constructor', name: 'city', using });
    await change('reload_metadata');
    expect((await data('{ found: constructor { city { id } } }')).found).toEqual([{ city: null }]);
    await change('pg_drop_relationship', { table: 'constructor', relationship: 'city' });
    const again = buildClientSchema(await data(getIntrospectionQuery()));
    expect(Object.keys(again.getTypeMap())).toEqual(Object.keys(schema.getTypeMap()));
  });
});
