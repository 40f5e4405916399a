import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { codegen } from '@graphql-codegen/core';
import * as typescript from '@graphql-codegen/typescript';
import * as typescriptResolvers from '@graphql-codegen/typescript-resolvers';
import { parse } from 'graphql';

const TSC = fileURLToPath(new URL('../../node_modules/typescript/bin/tsc', import.meta.url));

/** The compiler's complaints about the project in a folder: none is `''`. */
export async function typeErrors(folder) {
  try {
    await promisify(execFile)(process.execPath, [TSC, '--noEmit', '--pretty', 'false'], { cwd: folder });
    return '';
  } catch (error) {
    return error.stdout || error.message;
  }
}

/** Runs GraphQL Code Generator on a folder's `codegen.json`. */
export async function generateTypes(folder) {
  const read = (name) => readFileSync(join(folder, name), 'utf8');
  const { schema, generates } = JSON.parse(read('codegen.json'));
  for (const [filename, { plugins, config }] of Object.entries(generates)) {
    const code = await codegen({
      filename,
      config,
      schema: parse(read(schema)),
      documents: [],
      plugins: plugins.map((name) => ({ [name]: {} })),
      pluginMap: { typescript, 'typescript-resolvers': typescriptResolvers },
    });
    writeFileSync(join(folder, filename), code);
  }
}
