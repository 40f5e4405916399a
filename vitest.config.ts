import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: 'test/support/global-setup.ts',
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
    // Loading the dependencies anew for each file would take as long as the tests. Our own modules are still fresh.
    isolate: false,
    setupFiles: 'test/support/fresh-modules.ts',
    // graphql ships two builds, and Vite would pick another one than Node does for our dependencies.
    alias: [{ find: /^graphql$/, replacement: 'graphql/index.js' }],
  },
});
