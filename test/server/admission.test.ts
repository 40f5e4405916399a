import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Admission } from '../../src/server/graphql/admission.js';

test('work takes turns within the budget, a failure frees its share, and a full queue refuses', async () => {
  const admission = new Admission(10, 12);
  const started = [];
  let fail = () => {};
  const first = admission.run(8, () => new Promise((_, reject) => (fail = reject)));
  const waiting = [8, 2].map((size) => admission.run(size, async () => started.push(size)));
  await expect(admission.run(3, async () => started.push(3))).rejects.toMatchObject({
    status: 503,
    reason: 'SERVER_BUSY',
  });
  await nextTurn();
  expect(started).toEqual([]);

  fail(new Error('Failed'));
  await expect(first).rejects.toThrow('Failed');
  await Promise.all(waiting);
  expect(started).toEqual([8, 2]);
});
