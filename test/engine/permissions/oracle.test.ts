import fc from 'fast-check';
import { expect, test } from 'vitest';
import { walkConnection } from '../support/served.js';
import { COLUMNS, condition, LINKS, meets, small, valueColumn } from './rules.js';
import { on, permit, serveWith } from './support.js';

// A role has to see what an admin sees in a second database, from which the hidden rows and values are gone.

const SEED = Number(process.env.SEED ?? 17);
const TABLES = Object.keys(COLUMNS);
const sample = (arbitrary, count, salt) =>
  fc.sample(arbitrary, { numRuns: count, seed: SEED * 1000 + salt, unbiased: true });
const byTable = (make) => Object.fromEntries(TABLES.map((table, at) => [table, make(table, at)]));

const data = byTable((table, at) => {
  const cell = (name) =>
    fc.option(name.endsWith('_id') ? fc.integer({ min: 1, max: 4 * 2 ** (at - 1) }) : small, { freq: 8 });
  const row = fc.record(Object.fromEntries(COLUMNS[table].map((name) => [name, cell(name)])));
  return sample(row, 4 * 2 ** at, at).map((each, index) => ({ ...each, id: index + 1 }));
});

const PARENTS = Array.from({ length: 10 }, (_, at) => `plain_${at}`);
const grants = Object.fromEntries(
  PARENTS.map((role, number) => [
    role,
    byTable((table, at) => {
      const [filter, update, check] = sample(condition(table, 2, true), 3, 10 + number * 3 + at);
      // The odd ones are only there to be inherited from.
      return {
        filter,
        update,
        check,
        columns: COLUMNS[table].filter(
          (name) => number % 2 === 0 || name !== ['owner', 'level'][((number + at) % 3) % 2],
        ),
      };
    }),
  ]),
);
const HEIRS = {
  both: ['plain_0', 'plain_1'],
  other: ['plain_2', 'plain_3'],
  three: ['plain_4', 'plain_5', 'plain_7'],
  nested: ['both', 'plain_9'],
};
const ancestors = (role) => HEIRS[role]?.flatMap(ancestors) ?? [role];
const EVEN = PARENTS.filter((_, at) => at % 2 === 0);

const SCRIPT = TABLES.map(
  (table) => `create table ${table} (${COLUMNS[table].map((name) => `${name} int`)}, primary key (id));`,
).join('');
const RELATIONSHIPS = TABLES.flatMap((table) =>
  Object.entries(LINKS[table]).map(([name, [remote_table, near, far, isArray]]) =>
    on(table, `create_${isArray ? 'array' : 'object'}_relationship`, {
      name,
      using: { manual_configuration: { remote_table, column_mapping: { [near]: far } } },
    }),
  ),
);
const [real, shadow] = await Promise.all([
  serveWith(SCRIPT, [
    ...RELATIONSHIPS,
    ...PARENTS.flatMap((role) =>
      TABLES.flatMap((table) => {
        const { filter, update, check, columns } = grants[role][table];
        const writes = [
          permit(table, 'update', role, { columns: ['level'], filter: update, check }),
          permit(table, 'delete', role, { filter: update }),
          permit(table, 'insert', role, { check }),
        ];
        return [
          permit(table, 'select', role, { columns, filter, allow_aggregations: true }),
          ...(EVEN.includes(role) ? writes : []),
        ];
      }),
    ),
    ...Object.entries(HEIRS).map(([role_name, role_set]) => ({
      type: 'add_inherited_role',
      args: { role_name, role_set },
    })),
  ]),
  serveWith(SCRIPT, RELATIONSHIPS),
]);

const fill = ({ pool }, rows) =>
  pool.query(
    TABLES.map(
      (table) =>
        `delete from ${table}; insert into ${table} select * from json_populate_recordset(null::${table}, '${JSON.stringify(rows[table])}');`,
    ).join(''),
  );

function visibleTo(role, world) {
  return byTable((table) =>
    data[table].flatMap((row) => {
      const seeing = ancestors(role)
        .map((each) => grants[each][table])
        .filter(({ filter }) => meets(filter, table, row, world));
      const shown = (name) => seeing.some(({ columns }) => columns.includes(name));
      return seeing.length === 0
        ? []
        : Object.fromEntries(COLUMNS[table].map((name) => [name, shown(name) ? row[name] : null]));
    }),
  );
}

const literal = (value) => JSON.stringify(value).replace(/"/g, '');
const direction = fc.constantFrom('asc', 'desc', 'asc_nulls_first');
const order = (table) =>
  fc
    .tuple(valueColumn, direction)
    .chain(([name, way]) =>
      fc.constantFrom(
        { [name]: way },
        ...Object.entries(LINKS[table]).flatMap(([link, [, , , isArray]]) =>
          isArray
            ? [{ [`${link}_aggregate`]: { count: way } }, { [`${link}_aggregate`]: { max: { [name]: way } } }]
            : { [link]: { [name]: way } },
        ),
      ),
    );
const where = (table) =>
  fc.oneof(
    fc.constant({}),
    condition(table, 2, false),
    ...Object.entries(LINKS[table]).flatMap(([link, [, , , isArray]]) =>
      isArray
        ? small.map((_lte) => ({ [`${link}_aggregate`]: { count: { arguments: ['owner'], predicate: { _lte } } } }))
        : [],
    ),
  );
const rowArguments = (table) =>
  fc.tuple(where(table), order(table)).map(([filter, by]) => `where: ${literal(filter)}, order_by: ${literal(by)}`);

const reads = (name, table, depth) =>
  fc
    .tuple(rowArguments(table), selection(table, depth), fc.integer({ min: 0, max: 3 }))
    .map(
      ([args, row, kind]) =>
        [
          `${name}(${args}, limit: 5) { ${row} }`,
          `${name}_aggregate(${args}) { aggregate { count(columns: [level], distinct: true) sum { owner } } nodes { ${row} } }`,
          `${name}_connection(${args}, last: 2) { totalCount pageInfo { hasPreviousPage } nodes { ${row} } }`,
          `${name}(distinct_on: level) { ${row} }`,
        ][kind],
    );

function selection(table, depth) {
  const below = Object.entries(depth > 0 ? LINKS[table] : {}).map(([name, [other, , , isArray]]) =>
    isArray ? reads(name, other, depth - 1) : selection(other, depth - 1).map((row) => `${name} { ${row} }`),
  );
  return fc.tuple(...below).map((fields) => ['id owner level', ...fields].join(' '));
}

const SESSIONS = [
  { userId: 1, levels: [0, 2] },
  { userId: 2, levels: [1, 2, 3] },
];
const clientOf = (role, { userId, levels }) => real.as(role, { 'user-id': userId, levels: `{${levels}}` });

test.each([...EVEN, ...Object.keys(HEIRS)].map((role, at) => [role, at]))(
  '%s reads what is left when the hidden rows are deleted',
  async (role, salt) => {
    await fill(real, data);
    // The same for both sessions, so that a statement which is kept for one would show in the other.
    const queries = TABLES.flatMap((table, at) => [
      ...sample(reads(table, table, 2), 4, 100 + salt * 3 + at).map((field) => `{ ${field} }`),
      `{ ${[1, 2, 3].map((id) => `row${id}: ${table}_by_pk(id: ${id}) { id owner level }`)} }`,
    ]);
    for (const session of SESSIONS) {
      const visible = visibleTo(role, { data, session });
      await fill(shadow, visible);
      const client = clientOf(role, session);
      for (const query of queries) {
        const [expected, ...replies] = await Promise.all([shadow.data(query), client.data(query), client.data(query)]);
        expect(replies, query).toEqual([expected, expected]);
      }
      const [args] = sample(rowArguments('notes'), 1, 200 + salt);
      const { notes } = await shadow.data(`{ notes(${args}) { id level } }`);
      expect(
        await walkConnection(client, 'notes_connection', args, 'id level', { size: 3, backward: salt % 2 === 1 }),
      ).toEqual(notes);
    }
  },
);

test('the rules hide some rows and show some', () => {
  const counts = EVEN.map((role) => visibleTo(role, { data, session: SESSIONS[0] }).notes.length);
  expect(counts.filter((count) => count > 0 && count < data.notes.length).length).toBeGreaterThan(1);
});

test.each(EVEN)('%s writes the rows that its filter finds, if all pass its check', async (role) => {
  for (const [at, table] of TABLES.entries()) {
    const world = { data, session: SESSIONS[at % 2] };
    const { filter, update, check } = grants[role][table];
    const passing = (rule, rows) => rows.filter((row) => meets(rule, table, row, world));
    const found = passing(update, data[table]);
    const fresh = { ...data[table][at], id: 99 };
    const changed = found.map((row) => ({ ...row, level: at }));
    const mutations = [
      [`delete_${table}(where: {})`, found, [], data[table].filter((row) => !found.includes(row))],
      [
        `update_${table}(where: {}, _set: { level: ${at} })`,
        changed,
        changed,
        data[table].map((row) => changed.find(({ id }) => id === row.id) ?? row),
      ],
      [`insert_${table}(objects: ${literal(fresh)})`, [fresh], [fresh], [...data[table], fresh]],
    ];
    for (const [field, written, checked, after] of mutations) {
      await fill(real, data);
      const { data: reply, errors } = await clientOf(role, world.session).run(
        `mutation { it: ${field} { affected_rows returning { id } } }`,
      );
      const passes = passing(check, checked).length === checked.length;
      const returning = passing(filter, written).map(({ id }) => ({ id }));
      reply?.it.returning.sort((a, b) => a.id - b.id);
      expect(errors?.[0].extensions.reason ?? reply.it, field).toEqual(
        passes ? { affected_rows: written.length, returning } : 'CHECK_FAILED',
      );
      expect(await real.rows(`select * from ${table} order by id`), field).toEqual(passes ? after : data[table]);
    }
  }
});
