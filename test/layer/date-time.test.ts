import fc from 'fast-check';
import { expect, it } from 'vitest';
import { DateTime } from '../../src/resolvers/date-time.js';

const EDGES = [
  '0999-12-31T23:59:59.999Z',
  '1000-01-01T00:00:00.000Z',
  '2024-02-29T09:09:09.009Z',
  '9999-12-31T23:59:59.099Z',
  '+010000-01-01T00:00:00.100Z',
].map((text) => new Date(text));

it('writes the sample’s DateTime as toISOString does', () => {
  const dates = fc.oneof(
    fc.date({ noInvalidDate: true }),
    fc.noBias(fc.date({ min: EDGES[0], max: EDGES.at(-1), noInvalidDate: true })),
  );
  const property = fc.property(dates, (date) => {
    expect(DateTime.serialize(date)).toBe(date.toISOString());
  });
  fc.assert(property, { seed: 3, numRuns: 2000, examples: EDGES.map((date) => [date]) });
});
