import { parseArgs } from 'node:util';
import { StartupError } from './startup-error.js';

interface Setting<T> {
  /** The environment variable, if it is not `EDGEWISE_` followed by the flag's name. */
  readonly variable?: string;
  readonly placeholder?: string;
  readonly help: string;
  readonly fallback: T;
  read(text: string): T;
}

function text(placeholder: string, help: string, fallback?: string): Setting<string | undefined> {
  return { placeholder, help, fallback, read: (value) => value };
}

function list(placeholder: string, help: string, fallback: readonly string[] = []): Setting<readonly string[]> {
  const read = (value: string): string[] => value.split(',').flatMap((item) => item.trim() || []);
  return { placeholder, help, fallback, read };
}

function integer(placeholder: string, help: string, fallback: number, min = 0, max = 2 ** 31 - 1): Setting<number> {
  const read = (value: string): number => {
    if (/^\d+$/.test(value) && Number(value) >= min && Number(value) <= max) return Number(value);
    throw new Error(`a whole number from ${min} to ${max}`);
  };
  return { placeholder, help, fallback, read };
}

function toggle(help: string, fallback = false): Setting<boolean> {
  const read = (value: string): boolean => {
    if (/^(true|false|1|0)$/i.test(value)) return /^(true|1)$/i.test(value);
    throw new Error('true or false');
  };
  return { help, fallback, read };
}

function choice(help: string, fallback: string, choices: readonly string[]): Setting<string> {
  const read = (value: string): string => {
    if (choices.includes(value)) return value;
    throw new Error(`one of ${choices.join(', ')}`);
  };
  return { placeholder: 'word', help, fallback, read };
}

const SETTINGS = {
  databaseUrl: { ...text('url', 'PostgreSQL to use instead of the embedded database'), variable: 'DATABASE_URL' },
  databaseReplicaUrls: { ...list('urls', 'replicas to read from'), variable: 'DATABASE_REPLICA_URLS' },
  port: { ...integer('number', 'port to listen on; 0 picks a free one', 4000, 0, 65_535), variable: 'PORT' },
  host: { ...text('address', 'address to listen on', '127.0.0.1'), variable: 'HOST' } as Setting<string>,
  dataDir: text('folder', 'where the embedded database is kept', '.edgewise') as Setting<string>,
  poolSize: integer('number', 'maximum connections to each database', 10, 1),
  poolTimeoutMs: integer('ms', 'how long a request waits for a connection', 5000, 1),
  statementTimeoutMs: integer('ms', 'how long a statement may run; 0 is no limit', 10_000),
  requestTimeoutMs: integer('ms', 'how long a whole request may take; 0 is no limit', 0),
  shutdownTimeoutMs: integer('ms', 'how long to wait for open requests after SIGTERM', 30_000),
  prepare: toggle('use named prepared statements', true),
  maxReplyBytes: integer('bytes', 'how large a reply may be', 64 * 1024 * 1024, 1),
  compile: toggle('run queries on the compiled executor instead of graphql-js', true),
  cursorSecret: list('secrets', 'encrypt cursors with the first secret; all are tried when decrypting'),
  corsOrigins: list('origins', 'web origins that may call the API'),
  showStatements: toggle('return each statement and its time under "extensions"'),
  logLevel: choice('the minimum level to log', 'info', ['debug', 'info', 'warn', 'error', 'silent']),
  metrics: toggle('serve Prometheus metrics to admins at /metrics'),
  seed: toggle('demo: create the tables and sample data in an empty database'),
  schemas: list('names', 'serve: the PostgreSQL schemas to serve, until you save metadata', ['public']),
  readOnly: toggle('serve: leave the mutations out'),
  adminSecret: text('secret', 'what admins send as x-hasura-admin-secret'),
  jwtSecret: text('key', 'serve: the HS256 key that verifies tokens'),
  jwksUrl: text('url', 'serve: the URL of the public keys (JWKS) that verify tokens'),
  jwtIssuer: text('issuer', 'serve: the "iss" that tokens must have'),
  jwtAudience: text('audience', 'serve: the "aud" that tokens must have'),
  authHook: text('url', 'serve: the webhook that authenticates callers'),
  authHookMode: choice('serve: the HTTP method for the authentication webhook', 'GET', ['GET', 'POST']),
  authHookTimeoutMs: integer('ms', 'serve: how long the authentication webhook may take', 5000, 1),
  hasuraCompat: toggle("serve: use Hasura's error codes, HTTP statuses and number formats"),
  stringifyNumericTypes: toggle('serve: keep bigint and numeric as strings, even with --hasura-compat'),
  inferFunctionPermissions: toggle('serve: let a role call any query function whose table it may select', true),
  anonymousRole: text('role', 'serve: the role of callers with no credentials'),
  allowSandbox: toggle('serve: let the hosted Apollo Sandbox call the API'),
  maxPageSize: integer('rows', 'serve: the largest page of a connection', 100, 1),
  maxNodes: integer('rows', 'serve: how many rows an operation may return', 500_000, 1, 2 ** 31 - 2),
  maxDepth: integer('levels', 'serve: how deep relationships may nest', 12),
  maxRootFields: integer('number', 'serve: how many root fields an operation may have', 100, 1),
  liveIntervalMs: integer('ms', 'serve: how often a live query is run again', 1000, 10),
  actionTimeoutMs: integer('ms', "serve: the default timeout for an action's handler", 30_000, 1),
  actionRetentionSeconds: integer('s', 'serve: how long results of asynchronous actions are kept', 604_800, 1),
  skipUnsupported: toggle('metadata apply: leave out what is not supported, where that is safe'),
  role: text('role', "print-schema: print this role's schema"),
  relay: toggle('print-schema: print the schema of /v1beta1/relay'),
};

export type Settings = { readonly [K in keyof typeof SETTINGS]: (typeof SETTINGS)[K]['fallback'] } & {
  readonly isProduction: boolean;
};

const entries = Object.entries<Setting<unknown>>(SETTINGS).map(([key, setting]) => {
  const flag = key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
  return { key, flag, setting, variable: setting.variable ?? `EDGEWISE_${flag.toUpperCase().replaceAll('-', '_')}` };
});

/** Settings that protect something. An empty flag, as from an unset shell variable, must not switch one off. */
const PROTECTIONS = ['adminSecret', 'cursorSecret', 'jwtIssuer', 'jwtAudience'];

interface CommandLine {
  readonly command: string | undefined;
  /** What follows the command. */
  readonly operands: readonly string[];
  readonly wantsHelp: boolean;
  readonly wantsVersion: boolean;
  readonly settings: Settings;
}

/** A flag wins over its environment variable, and an empty value counts as none. */
export function readCommandLine(args: string[], environment: NodeJS.ProcessEnv): CommandLine {
  const { values, positionals } = parse(args);
  const [command, ...operands] = positionals;
  const surplus = operands[command === 'metadata' ? 2 : 0];
  if (surplus !== undefined) throw new StartupError(`Unexpected argument "${surplus}". See edgewise --help.`);
  const settings = entries.map(({ key, flag, variable, setting }) => {
    const flagged = values[`no-${flag}`] ? 'false' : values[flag];
    if (flagged === '' && environment[variable] && PROTECTIONS.includes(key))
      throw new StartupError(`--${flag} is empty, and would switch ${variable} off. Give it a value, or leave it out.`);
    const given = String(flagged ?? environment[variable] ?? '');
    try {
      return [key, given === '' ? setting.fallback : setting.read(given)];
    } catch (error) {
      const name = flagged === undefined ? variable : `--${flag}`;
      throw new StartupError(`${name} must be ${(error as Error).message}, but is ${JSON.stringify(given)}.`);
    }
  });
  return {
    command,
    operands,
    wantsHelp: values.help === true,
    wantsVersion: values.version === true,
    settings: { ...Object.fromEntries(settings), isProduction: environment.NODE_ENV === 'production' },
  };
}

function parse(args: string[]): { values: Record<string, string | boolean | undefined>; positionals: string[] } {
  const options: Record<string, { type: 'string' | 'boolean'; short?: string }> = {
    help: { type: 'boolean', short: 'h' },
    version: { type: 'boolean', short: 'v' },
  };
  for (const { flag, setting } of entries) {
    options[flag] = { type: setting.placeholder ? 'string' : 'boolean' };
    if (setting.fallback === true) options[`no-${flag}`] = { type: 'boolean' };
  }
  try {
    return parseArgs({ args, options, allowPositionals: true });
  } catch (error) {
    throw new StartupError(`${(error as Error).message.split(/\.\s/)[0]}. See edgewise --help.`);
  }
}

export function settingsHelp(): string {
  const lines = entries.map(({ flag, variable, setting: { placeholder, help, fallback } }) => {
    const name = fallback === true ? `--[no-]${flag}` : `--${flag}${placeholder ? ` <${placeholder}>` : ''}`;
    const shown = fallback === undefined || fallback === false ? '' : String(fallback);
    return `  ${name.padEnd(36)}${variable}\n      ${help}${shown && ` (default: ${shown})`}`;
  });
  return lines.join('\n');
}
