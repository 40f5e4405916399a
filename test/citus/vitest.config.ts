import { defineConfig } from 'vitest/config';
import base from '../../vitest.config.js';

if (!process.env.TEST_CITUS_URL)
  throw new Error('Set TEST_CITUS_URL to the coordinator of a Citus cluster with two workers or more.');

export default defineConfig({ test: { ...base.test, include: ['test/citus/*.citus.ts'] } });
