import { readFileSync } from 'node:fs';
import { arch, availableParallelism, cpus, totalmem, type } from 'node:os';
import { join } from 'node:path';
import type { Database } from './database.ts';
import { count } from './report.ts';

function versionOf(folder: string): string {
  return JSON.parse(readFileSync(join(import.meta.dirname, '../..', folder, 'package.json'), 'utf8')).version;
}

/** The hardware and the versions, as a Markdown list. */
export function describeEnvironment(db: Database): string {
  const ours = (name: string): string => versionOf(`node_modules/${name}`);
  const theirs = (name: string): string => versionOf(`bench/node_modules/${name}`);
  const memory = Math.round(totalmem() / 2 ** 30);
  return [
    `- ${cpus()[0]?.model.trim()}, ${availableParallelism()} cores, ${memory} GiB, ${type()} ${arch()}`,
    `- Node ${process.versions.node}; PostgreSQL ${db.version} with ${count(db.articles)} articles`,
    `- Edgewise ${versionOf('.')} on Apollo Server ${ours('@apollo/server')} and Drizzle ${ours('drizzle-orm')}`,
    `- Pothos ${theirs('@pothos/core')} with its Drizzle plugin ${theirs('@pothos/plugin-drizzle')}, on Apollo Server ${theirs('@apollo/server')} and Drizzle ${theirs('drizzle-orm')}`,
    `- PostGraphile ${theirs('postgraphile')}`,
  ].join('\n');
}
