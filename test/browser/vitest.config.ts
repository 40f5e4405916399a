import { defineConfig } from 'vitest/config';
import base from '../../vitest.config.js';

// Named *.browser.ts, so that `npm test` leaves these out and needs no browser.
export default defineConfig({
  test: {
    ...base.test,
    include: ['test/browser/*.browser.ts'],
    fileParallelism: false,
    expect: { poll: { timeout: 15_000 } },
  },
});
