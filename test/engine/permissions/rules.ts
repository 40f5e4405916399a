import fc from 'fast-check';

// Random rules, and what they mean, worked out in JavaScript with SQL's three truth values.

export const COLUMNS = {
  teams: ['id', 'owner', 'level'],
  people: ['id', 'team_id', 'owner', 'level'],
  notes: ['id', 'person_id', 'owner', 'level'],
};

/** `[table, own column, its column, whether there are many]`. */
export const LINKS = {
  teams: { people: ['people', 'id', 'team_id', true] },
  people: { team: ['teams', 'team_id', 'id', false], notes: ['notes', 'id', 'person_id', true] },
  notes: { person: ['people', 'person_id', 'id', false] },
};

const COMPARE = { eq: (a, b) => a === b, neq: (a, b) => a !== b, gt: (a, b) => a > b, lte: (a, b) => a <= b };

export const small = fc.integer({ min: 0, max: 3 });
export const valueColumn = fc.constantFrom('owner', 'level');
const operator = fc.constantFrom(...Object.keys(COMPARE));
const keyed = (...parts) => fc.tuple(...parts).map((values) => values.reduceRight((inner, key) => ({ [key]: inner })));

/** A `where`, or with `isRule` a permission's rule. */
export function condition(table, depth, isRule) {
  const leaves = [
    keyed(
      valueColumn,
      operator.map((name) => `_${name}`),
      small,
    ),
    keyed(valueColumn, fc.constant('_is_null'), fc.boolean()),
  ];
  if (isRule)
    leaves.push(
      keyed(valueColumn, fc.constant('X-Hasura-User-Id')),
      keyed(valueColumn, fc.constantFrom('_in', '_nin'), fc.constant('x-hasura-levels')),
      keyed(
        valueColumn,
        operator.map((name) => `_c${name}`),
        fc.oneof(
          valueColumn,
          valueColumn.map((name) => ['$', name]),
        ),
      ),
    );
  if (depth === 0) return fc.oneof(...leaves);
  const inner = (other) => condition(other, depth - 1, isRule);
  return fc.oneof(
    ...leaves,
    keyed(fc.constantFrom('_and', '_or', '_or'), fc.array(inner(table), { minLength: 1, maxLength: 3 })),
    keyed(fc.constant('_not'), inner(table)),
    ...Object.entries(LINKS[table]).map(([name, [other]]) => ({
      weight: 2,
      arbitrary: keyed(fc.constant(name), inner(other)),
    })),
    ...(isRule ? [inner('teams').map((_where) => ({ _exists: { _table: 'teams', _where } }))] : []),
  );
}

const all = (values) => (values.includes(false) ? false : values.includes(null) ? null : true);
const not = (value) => (value === null ? null : !value);

export function meets(rule, table, row, world, root = row) {
  const { data, session } = world;
  const results = Object.entries(rule).map(([key, value]) => {
    const each = (inner) => meets(inner, table, row, world, root);
    if (key === '_and') return all(value.map(each));
    if (key === '_or') return not(all(value.map(each).map(not)));
    if (key === '_not') return not(each(value));
    if (key === '_exists') return data.teams.some((team) => meets(value._where, 'teams', team, world, root));
    if (LINKS[table][key]) {
      const [other, near, far] = LINKS[table][key];
      return data[other].some(
        (related) => row[near] !== null && related[far] === row[near] && meets(value, other, related, world, root),
      );
    }
    const [[name, operand]] = typeof value === 'string' ? [['_eq', session.userId]] : Object.entries(value);
    if (name === '_is_null') return (row[key] === null) === operand;
    if (row[key] === null) return null;
    if (name.endsWith('in')) return session.levels.includes(row[key]) === (name === '_in');
    const other = name.startsWith('_c') ? (Array.isArray(operand) ? root[operand[1]] : row[operand]) : operand;
    return other === null ? null : COMPARE[name.replace(/^_c?/, '')](row[key], other);
  });
  return all(results);
}
