import { expect, it } from 'vitest';
import { serveScript } from './support/served.js';

const { run, data } = await serveScript(`
  create table sensor (id int primary key, gain real not null);
  create table reading (id int primary key, sensor_id int references sensor);
  insert into sensor values (1, 1), (2, 'NaN')`);

// A Float cannot be NaN, so the second row fails at once, while the first still waits for a field that will fail.
const ROW = '{ gain reading(limit: -1) { id } }';

it.each([
  ['the compiled executor', `{ sensor ${ROW} }`],
  ['graphql-js', `mutation { update_sensor(where: {}, _inc: { gain: 1 }) { returning ${ROW} } }`],
])('outlives a list in which two rows fail, on %s', async (_, query) => {
  expect(await run(query)).toMatchObject({ data: null, errors: [{ message: expect.stringContaining('NaN') }] });
  expect(await data('{ sensor_by_pk(id: 1) { gain } }')).toEqual({ sensor_by_pk: { gain: 1 } });
});
