import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { parse } from 'graphql';
import { temporaryFolder } from '../../support/server.js';

const require = createRequire(import.meta.url);

/**
 * Runs relay-compiler on the `graphql` tags of a module, against schema.graphql. It returns the tag, which gives
 * a document's compiled artefact, as Relay's Babel plugin would.
 */
export function compileDocuments(source) {
  const root = temporaryFolder();
  mkdirSync(join(root, 'src'));
  writeFileSync(join(root, 'src/Blog.js'), source);
  copyFileSync(new URL('../../../schema.graphql', import.meta.url), join(root, 'schema.graphql'));
  const config = { src: 'src', schema: 'schema.graphql', language: 'javascript', eagerEsModules: false };
  writeFileSync(join(root, 'relay.config.json'), JSON.stringify(config));
  execFileSync(require('relay-compiler'), ['--noWatchman'], { cwd: root, stdio: 'pipe' });

  return ([text]) => require(join(root, `src/__generated__/${parse(text).definitions[0].name.value}.graphql.js`));
}
