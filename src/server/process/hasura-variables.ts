import { tryParseJson } from '../../connections/core.js';
import type { Settings } from './settings.js';

interface Rename {
  readonly theirs: string;
  readonly ours: string;
  /** Whether Hasura's variable, with this value, asks for something that these settings do not do. */
  isMissed(settings: Settings, value: string): unknown;
}

const jwtMember = (value: string, name: string): unknown => Object(tryParseJson(value))[name];

/** Without these a command still runs, but on another database, for more callers, or with other numbers. */
const RENAMES: readonly Rename[] = [
  { theirs: 'DATABASE_URL', ours: 'DATABASE_URL', isMissed: ({ databaseUrl }) => !databaseUrl },
  { theirs: 'ADMIN_SECRET', ours: 'EDGEWISE_ADMIN_SECRET', isMissed: ({ adminSecret }) => !adminSecret },
  {
    theirs: 'JWT_SECRET',
    ours: 'EDGEWISE_JWT_AUDIENCE',
    isMissed: ({ jwtAudience }, value) => !jwtAudience && jwtMember(value, 'audience'),
  },
  {
    theirs: 'JWT_SECRET',
    ours: 'EDGEWISE_JWT_ISSUER',
    isMissed: ({ jwtIssuer }, value) => !jwtIssuer && jwtMember(value, 'issuer'),
  },
  {
    theirs: 'INFER_FUNCTION_PERMISSIONS',
    ours: 'EDGEWISE_INFER_FUNCTION_PERMISSIONS',
    isMissed: (settings, value) => settings.inferFunctionPermissions && /^(f|n)/i.test(value),
  },
  {
    theirs: 'STRINGIFY_NUMERIC_TYPES',
    ours: 'EDGEWISE_STRINGIFY_NUMERIC_TYPES',
    isMissed: (settings, value) => settings.hasuraCompat && !settings.stringifyNumericTypes && /^(t|y)/i.test(value),
  },
];

export function missedRenames(settings: Settings): { variable: string; message: string }[] {
  return RENAMES.flatMap(({ theirs, ours, isMissed }) => {
    const name = `HASURA_GRAPHQL_${theirs}`;
    const value = process.env[name];
    const message = `${name} is set, but Edgewise does not read it. Set ${ours}.`;
    return value && isMissed(settings, value) ? [{ variable: ours, message }] : [];
  });
}
