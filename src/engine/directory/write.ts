import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { stringify } from 'yaml';
import type { TableName } from '../catalog/catalog.js';
import { documentFrom, type Metadata } from '../metadata/document.js';
import { firstFree } from '../model/names.js';
import { splitActions } from './action-types.js';
import { readDirectory } from './read.js';
import { DirectoryError } from './yaml-files.js';

type Source = Record<'tables' | 'functions', Record<string, TableName>[] | undefined>;

/** Writes metadata in the layout of Hasura's CLI. Other files in the directory are left alone. */
export function writeDirectory(folder: string, metadata: Metadata): void {
  const [lost] = existsSync(join(folder, 'version.yaml')) ? readDirectory(folder).unsupported : [];
  if (lost)
    throw new DirectoryError(
      `${lost.where}: "${lost.path}" is not supported, so an export could erase it. Export to another directory.`,
    );

  const files = new Map<string, string>();
  // Hasura's CLI reads YAML 1.1, in which `on` and `no` have to be quoted.
  const add = (path: string, value: unknown): void =>
    void files.set(path, stringify(value, { lineWidth: 0, aliasDuplicateObjects: false, compat: 'yaml-1.1' }));
  const [source] = (documentFrom(metadata) as { sources: [Source] }).sources;
  const includes = (['tables', 'functions'] as const).map((kind) => {
    const base = `${fileName(metadata.source)}/${kind}`;
    // Some file systems do not tell upper from lower case.
    const taken = new Set<string>([kind]);
    const entries = (source[kind] ?? []).map((entry) => {
      const { schema, name } = entry[kind === 'tables' ? 'table' : 'function'] as TableName;
      const file = firstFree(fileName(`${schema}_${name}`), (each) => !taken.has(each.toLowerCase()));
      taken.add(file.toLowerCase());
      add(`databases/${base}/${file}.yaml`, entry);
      return `!include ${file}.yaml`;
    });
    add(`databases/${base}/${kind}.yaml`, entries);
    return [kind, `!include ${base}/${kind}.yaml`];
  });
  add('databases/databases.yaml', [{ ...source, ...Object.fromEntries(includes) }]);
  for (const section of ['inherited_roles', 'query_collections', 'rest_endpoints'] as const)
    add(`${section}.yaml`, metadata[section]);
  const { sdl, yaml } = splitActions(metadata);
  add('actions.yaml', yaml);
  files.set('actions.graphql', sdl);
  add('version.yaml', { version: 3 });

  for (const [path, text] of files) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text);
  }
}

function fileName(name: string): string {
  return name.replace(/[^\p{L}\p{N}_-]/gu, '_').slice(0, 80);
}
