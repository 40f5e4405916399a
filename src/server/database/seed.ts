import { getTableName, sql } from 'drizzle-orm';
import { driverErrorOf } from '../../connections/core.js';
import { MIGRATION } from '../../db/migration.js';
import { SAMPLE_DATA } from '../../db/sample-data.js';
import { articles, articleTags, authors, tags } from '../../db/tables.js';
import { StartupError } from '../process/startup-error.js';
import type { DatabaseConnection } from './connection.js';

const NEEDED = [authors, articles, tags, articleTags].map(getTableName);

/** Checks that the sample tables exist. With `seed`, creates and fills them if the database has none of them. */
export async function requireTables(connection: DatabaseConnection, seed: boolean): Promise<void> {
  const missing = await missingTables(connection);
  if (missing.length === 0) return;
  if (missing.length < NEEDED.length || !seed) {
    const remedy =
      missing.length < NEEDED.length
        ? 'Use an empty database with --seed'
        : 'Add --seed to create them with sample data';
    throw new StartupError(`Tables are missing in ${connection.description}: ${missing.join(', ')}. ${remedy}.`);
  }
  await connection.runScript(MIGRATION + SAMPLE_DATA).catch(async (error: Error) => {
    // Servers that start together all try, and the first one wins.
    if ((await missingTables(connection)).length === 0) return;
    throw new StartupError(`Cannot create the sample tables in ${connection.description}: ${error.message}.`);
  });
}

async function missingTables({ primary, description }: DatabaseConnection): Promise<string[]> {
  const rows = await primary
    .select({ name: sql<string>`name` })
    .from(sql`unnest(${sql.param(NEEDED)}::text[]) name`)
    .where(sql`to_regclass(name) is null`)
    .catch((error: unknown) => {
      throw new StartupError(`Cannot look for the tables in ${description}: ${driverErrorOf(error).message}.`);
    });
  return rows.map((row) => row.name);
}
