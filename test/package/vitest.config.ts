import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import base from '../../vitest.config.js';

/** The checks that install the package, and so need the npm registry and minutes. */
export default defineConfig({
  root: fileURLToPath(new URL('../..', import.meta.url)),
  test: {
    ...base.test,
    include: ['test/package/*.check.ts'],
    // Each file packs the project, which rebuilds dist/.
    fileParallelism: false,
    hookTimeout: 900_000,
    testTimeout: 300_000,
  },
});
