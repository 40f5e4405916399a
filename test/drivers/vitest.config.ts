import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import base from '../../vitest.config.js';

const LIBRARY = [
  'test/paginate/*.test.ts',
  'test/layer/*.test.ts',
  'test/engine/generate-schema.test.ts',
  'test/engine/writes/drizzle-hooks.test.ts',
];
const HANDLES = 'test/drivers/handles.test.ts';
const WHOLE_LIBRARY = [...LIBRARY, HANDLES, 'test/plans/*.test.ts', 'test/engine/writes/generate-schema.test.ts'];
/** Where a driver's codecs matter. */
const VALUES = [
  'test/paginate/walks.test.ts',
  'test/engine/generate-schema.test.ts',
  'test/layer/{computed-fields,keys,values}.test.ts',
  'test/engine/writes/drizzle-hooks.test.ts',
  HANDLES,
];

/** These open connections of their own, and PGlite has just the one. The system tests cover its types. */
const NEED_A_SERVER = ['test/paginate/{sources,stored-types,walks}.test.ts', 'test/layer/{joins,values}.test.ts'];

/** The files that neither have PostgreSQL refuse a statement, which would end a transaction, nor open their own. */
const FIT_ONE_TRANSACTION = [
  'test/paginate/{arguments,plans,sources}.test.ts',
  'test/layer/{configuration,guards,keys,limits,many-to-many,random-queries,reference-api,relations,values,wrappers}.test.ts',
];

/** `drizzle` names another version's package, which then stands in for `drizzle-orm` everywhere. */
function project(name, env, include, exclude = [], drizzle = 'drizzle-orm') {
  const alias = [...base.test.alias, { find: /^drizzle-orm(?=$|\/)/, replacement: drizzle }];
  return { test: { ...base.test, globalSetup: [], name, env, include, exclude, alias } };
}

/** The library's tests again, on the other drivers, handles and versions of Drizzle. */
export default defineConfig({
  root: fileURLToPath(new URL('../..', import.meta.url)),
  test: {
    globalSetup: base.test.globalSetup,
    maxWorkers: base.test.maxWorkers,
    projects: [
      project('postgres-js', { TEST_DRIVER: 'postgres-js' }, [...LIBRARY, HANDLES]),
      project('pglite', { TEST_DRIVER: 'pglite' }, [...LIBRARY, HANDLES], NEED_A_SERVER),
      project('replicas', { TEST_HANDLE: 'replicas' }, LIBRARY),
      project('transaction', { TEST_HANDLE: 'transaction' }, FIT_ONE_TRANSACTION),
      project('drizzle-0.41', {}, WHOLE_LIBRARY, [], 'drizzle-orm-oldest'),
      project(
        'drizzle-1.0',
        {},
        [...WHOLE_LIBRARY, 'test/drivers/define-relations.check.ts'],
        [],
        'drizzle-orm-newest',
      ),
      project('drizzle-1.0-postgres-js', { TEST_DRIVER: 'postgres-js' }, VALUES, [], 'drizzle-orm-newest'),
      project('drizzle-1.0-pglite', { TEST_DRIVER: 'pglite' }, VALUES, NEED_A_SERVER, 'drizzle-orm-newest'),
    ],
  },
});
