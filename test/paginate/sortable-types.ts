import * as p from 'drizzle-orm/pg-core';

export const TYPES_SCRIPT = `
  create schema elsewhere;
  create type elsewhere.mood as enum ('sad', 'true', 'happy');
  create type pair as (a int, b text);
  create domain moment as timestamptz;
  create extension citext;
`;

const custom = (type) => (name) => p.customType({ dataType: () => type })(name);

/** Each type with a Drizzle column for it, and values that sit close together or at its edges. */
export const SORTABLE_TYPES = [
  ['smallint', p.smallint, ['-32768', '0', '1', '32767']],
  ['integer', p.integer, ['-2147483648', '-1', '0', '7', '2147483647']],
  ['bigint', (n) => p.bigint(n, { mode: 'number' }), ['9007199254740992', '9007199254740993', '-9223372036854775808']],
  [
    'numeric',
    (n) => p.numeric(n, { mode: 'number' }),
    ['1.0', '1.00', '1.00000000000000000001', '-0.5', 'NaN', '1e30'],
  ],
  ['real', p.real, ['0.1', '0.10000001', '-0', '0', '1e-45', '3.4e38', 'NaN', '-Infinity']],
  ['float8', p.doublePrecision, ['0.3', '0.30000000000000004', '5e-324', '1.7976931348623157e308', 'Infinity', 'NaN']],
  ['boolean', p.boolean, ['true', 'false']],
  ['text', p.text, ['', ' ', 'a', 'A', 'true', '\\x41', 'null', '"\'{,}\\', 'é', '😀', '$1', 'x'.repeat(3000)]],
  ['char(3)', (n) => p.char(n, { length: 3 }), ['a', 'a b', 'b', '']],
  ['varchar(5)', (n) => p.varchar(n, { length: 5 }), ['a', 'a ', 'false']],
  ['citext', custom('citext'), ['a', 'A', 'b', 'B']],
  ['uuid', p.uuid, ['00000000-0000-0000-0000-000000000000', 'FFFFFFFF-0000-0000-0000-000000000001']],
  ['date', (n) => p.date(n, { mode: 'date' }), ['2024-02-29', '2024-01-02', '2024-02-01', '0044-03-15 BC', 'infinity']],
  [
    'timestamp',
    p.timestamp,
    ['2024-01-02 03:04:05.000001', '2024-01-02 03:04:05.000002', '4714-11-24 BC', '-infinity'],
  ],
  [
    'timestamptz',
    (n) => p.timestamp(n, { withTimezone: true }),
    [
      '2024-10-27 00:30:00.000001Z',
      '2024-10-27 01:30Z',
      '2024-10-27 00:30Z',
      '1800-01-02Z',
      '0001-01-01Z BC',
      '20000-01-01Z',
      'infinity',
    ],
  ],
  ['moment', custom('moment'), ['2024-01-02 03:04:05.000001Z', '2024-02-01 03:04:05.000002Z', '1800-01-02Z']],
  ['time', p.time, ['00:00', '12:00:00.000001', '24:00']],
  ['timetz', (n) => p.time(n, { withTimezone: true }), ['12:00+01', '11:00Z', '12:00-05:30']],
  [
    'interval',
    p.interval,
    ['1 day', '24 hours', '-1 day -2 hours', '-1 day +2 hours', '-1 year +1 day', '-0.000001 sec', '1 mon'],
  ],
  ['bytea', custom('bytea'), ['\\x', '\\x00', '\\x5c78', '\\xff']],
  ['inet', p.inet, ['10.0.0.1', '10.0.0.1/8', '::1']],
  ['money', custom('money'), ['1.50', '-2', '1000']],
  ['jsonb', p.jsonb, ['1', '"a"', 'true', 'null', '{"a": 1.10}', '[1]']],
  ['elsewhere.mood', p.pgSchema('elsewhere').enum('mood', ['sad', 'true', 'happy']), ['sad', 'true', 'happy']],
  ['integer[]', (n) => p.integer(n).array(), ['{}', '{1}', '{1,NULL}', '{1,2}']],
  ['date[]', (n) => p.date(n).array(), ['{2024-01-02}', '{2024-02-01,NULL}', '{}']],
  ['interval[]', (n) => p.interval(n).array(), ['{"-1 day -2 hours"}', '{"-1 day +2 hours",NULL}', '{}']],
  [
    'tstzrange',
    custom('tstzrange'),
    [
      'empty',
      '[2024-01-02Z,2024-02-01Z)',
      '(2024-02-01Z,)',
      '(,)',
      '(,"1999-12-31 23:59:59.999999Z"]',
      '["0044-03-15Z BC",290000-02-28Z]',
      '[-infinity,infinity]',
    ],
  ],
  ['pair', custom('pair'), ['(1,a)', '(1,)', '(,)', '(2,"a b")']],
].map(([type, column, values]) => ({ type, column, values }));
