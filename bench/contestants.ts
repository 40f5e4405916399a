import { type Api, generatedApi, handWrittenApi, postgraphileApi, referenceApi } from './harness/apis.ts';

export interface Contestant {
  /** As given to `--contestants`. */
  readonly name: string;
  readonly label: string;
  readonly role: 'edgewise' | 'peer' | 'limit' | 'offset';
  /** Node's arguments, from the project's root. */
  readonly args: readonly string[];
  readonly env?: Readonly<Record<string, string>>;
  readonly api: Api;
  /** Runs only when `--contestants` names it. */
  readonly isOptional?: boolean;
  /** Unless it is named, only the throughput run has it. */
  readonly isVariant?: boolean;
}

const demo = { role: 'edgewise', args: ['dist/cli.js', 'demo'], api: referenceApi } as const;
const serve = { role: 'edgewise', args: ['dist/cli.js', 'serve'], api: generatedApi } as const;
const handWritten = { args: ['bench/servers/hand-written.js'], api: handWrittenApi };

/** A variant of Edgewise is one more line, with its settings in `env`. */
export const CONTESTANTS: readonly Contestant[] = [
  { name: 'edgewise', label: 'Edgewise', ...demo },
  { name: 'stock', label: 'Edgewise, stock executor', ...demo, env: { EDGEWISE_COMPILE: 'false' }, isVariant: true },
  { name: 'generated', label: 'Edgewise, generated API', ...serve, isVariant: true },
  { name: 'unprepared', label: 'Edgewise, unprepared', ...demo, env: { EDGEWISE_PREPARE: 'false' }, isOptional: true },
  { name: 'pothos', label: 'Pothos', role: 'peer', args: ['bench/servers/pothos.js'], api: referenceApi },
  {
    name: 'postgraphile',
    label: 'PostGraphile',
    role: 'peer',
    args: ['bench/servers/postgraphile.js'],
    env: { GRAPHILE_ENV: 'production' },
    api: postgraphileApi,
  },
  { name: 'limit', label: 'Limit', role: 'limit', ...handWritten },
  { name: 'offset', label: 'OFFSET', role: 'offset', ...handWritten },
];
