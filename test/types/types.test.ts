import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { generateTypes, typeErrors } from '../support/typescript.js';

// The *.test-d.ts files are compiled and never run. Vitest's own type checking could not generate their imports first.
const folder = fileURLToPath(new URL('.', import.meta.url));

it('compiles the type tests, with what GraphQL Code Generator makes of schema.graphql', async () => {
  await generateTypes(folder);
  expect(await typeErrors(folder)).toBe('');
});
