import type { Settings } from './settings.js';

const RENAMED = [
  ['HASURA_GRAPHQL_DATABASE_URL', 'DATABASE_URL', 'databaseUrl'],
  ['HASURA_GRAPHQL_ADMIN_SECRET', 'EDGEWISE_ADMIN_SECRET', 'adminSecret'],
] as const;

/** Without these two settings a command still runs, but on the embedded database, or with every caller as admin. */
export function missedRenames(settings: Settings): { setting: keyof Settings; message: string }[] {
  return RENAMED.filter(([theirs, , setting]) => process.env[theirs] && settings[setting] === undefined).map(
    ([theirs, ours, setting]) => ({
      setting,
      message: `${theirs} is set, but Edgewise does not read it. Set ${ours}.`,
    }),
  );
}
