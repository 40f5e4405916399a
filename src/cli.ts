#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { readCommandLine, type Settings, settingsHelp } from './server/process/settings.js';
import { StartupError } from './server/process/startup-error.js';

const USAGE = `Usage: edgewise <command> [settings]

Commands:
  demo                   serve the sample API at /graphql
  serve                  serve an API generated from the database's tables at /v1/graphql
  print-schema           print that API's SDL
  metadata apply DIR     store a Hasura metadata directory as that API's metadata
  metadata export DIR    write the metadata as such a directory

  --help, --version

Settings, as flags or environment variables (lists are comma-separated):
${settingsHelp()}`;

// Loaded on demand, so that --help does not wait for Apollo.
const COMMANDS: Readonly<Record<string, (settings: Settings, operands: readonly string[]) => Promise<void>>> = {
  async demo(settings) {
    const [{ runServer }, { startDemo }] = await Promise.all([
      import('./server/lifecycle.js'),
      import('./server/demo.js'),
    ]);
    await runServer('demo', settings, startDemo);
  },
  serve: async (settings) => (await import('./server/serve/application.js')).serve(settings),
  metadata: async (...call) => (await import('./server/commands/metadata-command.js')).runMetadataCommand(...call),
  'print-schema': async (settings) => (await import('./server/commands/print-schema.js')).printServedSchema(settings),
};

try {
  const { command, operands, wantsHelp, wantsVersion, settings } = readCommandLine(process.argv.slice(2), process.env);
  if (wantsVersion) console.log(JSON.parse(readFileSync(new URL('../package.json', import.meta.url), 'utf8')).version);
  else if (wantsHelp || command === undefined) console.log(USAGE);
  else if (Object.hasOwn(COMMANDS, command)) await COMMANDS[command]?.(settings, operands);
  else throw new StartupError(`Unknown command "${command}". See edgewise --help.`);
} catch (error) {
  if (!(error instanceof StartupError)) throw error;
  console.error(`edgewise: ${error.message}`);
  process.exitCode = 1;
}
