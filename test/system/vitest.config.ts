import { defineConfig } from 'vitest/config';
import base from '../../vitest.config.js';

/** The tests of this folder, and every other one once more, so that a run can try another PostgreSQL. */
export default defineConfig({
  test: {
    ...base.test,
    include: ['test/system/*.system.ts', ...base.test.include],
  },
});
