import { parseArgs } from 'node:util';
import { StartupError } from '../db/connection.js';

interface Setting<T> {
  /** Where it differs from `EDGEWISE_` and the flag's name. */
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
  databaseUrl: { ...text('url', 'PostgreSQL to use, instead of the embedded database'), variable: 'DATABASE_URL' },
  databaseReplicaUrls: { ...list('urls', 'replicas to read from'), variable: 'DATABASE_REPLICA_URLS' },
  port: { ...integer('number', 'port to listen on; 0 takes a free one', 4000, 0, 65_535), variable: 'PORT' },
  host: { ...text('address', 'address to listen on', '127.0.0.1'), variable: 'HOST' } as Setting<string>,
  dataDir: text('folder', 'where the embedded database is kept', '.edgewise') as Setting<string>,
  poolSize: integer('number', 'connections to each database', 10, 1),
  poolTimeoutMs: integer('ms', 'how long a request waits for a connection', 5000, 1),
  statementTimeoutMs: integer('ms', 'how long a statement may run; 0 is no limit', 10_000),
  shutdownTimeoutMs: integer('ms', 'how long open requests get after SIGTERM', 30_000),
  prepare: toggle('use named prepared statements', true),
  cursorSecret: list('secrets', 'encrypt cursors; the first secret seals, any opens'),
  corsOrigins: list('origins', 'web origins that may call the API'),
  showStatements: toggle('return each statement and its time under "extensions"'),
  logLevel: choice('the least level to log', 'info', ['debug', 'info', 'warn', 'error', 'silent']),
  seed: toggle('demo: create the tables and sample data in an empty database'),
};

export type Settings = { readonly [K in keyof typeof SETTINGS]: (typeof SETTINGS)[K]['fallback'] } & {
  readonly isProduction: boolean;
};

const entries = Object.entries<Setting<unknown>>(SETTINGS).map(([key, setting]) => {
  const flag = key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
  return { key, flag, setting, variable: setting.variable ?? `EDGEWISE_${flag.toUpperCase().replaceAll('-', '_')}` };
});

export interface CommandLine {
  readonly command: string | undefined;
  readonly wantsHelp: boolean;
  readonly wantsVersion: boolean;
  readonly settings: Settings;
}

/** A flag wins over its environment variable, and an empty value counts as none. */
export function readCommandLine(args: string[], environment: NodeJS.ProcessEnv): CommandLine {
  const { values, positionals } = parse(args);
  if (positionals.length > 1) throw new StartupError(`Unexpected argument "${positionals[1]}". See edgewise --help.`);
  const settings = entries.map(({ key, flag, variable, setting }) => {
    const flagged = values[`no-${flag}`] ? 'false' : values[flag];
    const given = String(flagged ?? environment[variable] ?? '');
    try {
      return [key, given === '' ? setting.fallback : setting.read(given)];
    } catch (error) {
      const name = flagged === undefined ? variable : `--${flag}`;
      throw new StartupError(`${name} must be ${(error as Error).message}, but is ${JSON.stringify(given)}.`);
    }
  });
  return {
    command: positionals[0],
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
