import { driverErrorOf } from '../../connections/core.js';
import type { MetadataService } from '../../engine/api/service.js';
import { readDirectory } from '../../engine/directory/read.js';
import { writeDirectory } from '../../engine/directory/write.js';
import { DirectoryError } from '../../engine/directory/yaml-files.js';
import { type Inconsistency, MetadataError } from '../../engine/metadata/error.js';
import type { Loss } from '../../engine/metadata/unsupported.js';
import { missedRenames } from '../process/hasura-variables.js';
import type { Settings } from '../process/settings.js';
import { StartupError } from '../process/startup-error.js';
import { withService } from '../serve/service.js';

/** `edgewise metadata apply DIR` and `edgewise metadata export DIR`. */
export async function runMetadataCommand(settings: Settings, [action, folder]: readonly string[]): Promise<void> {
  if (folder === undefined || (action !== 'apply' && action !== 'export'))
    throw new StartupError('Use "edgewise metadata apply DIR" or "edgewise metadata export DIR".');
  const missed = missedRenames(settings).find(({ variable }) => variable === 'DATABASE_URL');
  if (missed) throw new StartupError(missed.message);
  // Hide warnings about the stored metadata, which would be confusing when it is about to be replaced.
  const quiet = { ...settings, logLevel: settings.logLevel === 'info' ? 'error' : settings.logLevel };
  try {
    if (action === 'apply') return await apply(quiet, folder);
    await withService(quiet, async ({ metadata }) => {
      writeDirectory(folder, metadata);
      console.log(`Exported ${metadata.tables.length} tables to ${folder}.`);
    });
  } catch (error) {
    if (error instanceof DirectoryError || error instanceof MetadataError) throw new StartupError(error.message);
    const { code, message } = driverErrorOf(error);
    throw code === undefined ? error : new StartupError(`Cannot ${action} the metadata: ${message}.`);
  }
}

async function apply(settings: Settings, folder: string): Promise<void> {
  const { unsupported, metadata: read, locate } = readDirectory(folder);
  const lines = unsupported.map(({ where, path, loss }) => `  ${where}: ${path}${noteOn(loss)}`);
  const canSkip = unsupported.every(({ loss }) => loss !== undefined);
  if (lines.length > 0 && !(canSkip && settings.skipUnsupported)) {
    const remedy = canSkip
      ? 'Remove them, or add --skip-unsupported'
      : 'Remove what cannot be skipped, after enforcing its restrictions some other way';
    throw new StartupError([`Nothing was stored, since these are not supported. ${remedy}.`, ...lines].join('\n'));
  }

  const metadata = read();
  const listed = (some: readonly Inconsistency[]): string[] =>
    some.map(({ definition, name, reason }) => `  ${locate(metadata, definition)}: The ${name}: ${reason}`);
  await withService(settings, async (service: MetadataService) => {
    await service
      .replace(metadata, (fault) => settings.skipUnsupported && isSkippable(fault))
      .catch((error: unknown) => {
        if (!(error instanceof MetadataError && Array.isArray(error.details))) throw error;
        const lead = error.details.every(isSkippable)
          ? 'Nothing was stored, since these cannot be served. Mend them, or add --skip-unsupported.'
          : 'Nothing was stored, since the metadata does not fit the database.';
        throw new StartupError([lead, ...listed(error.details)].join('\n'));
      });
    const unserved = listed(service.api.inconsistencies);
    if (lines.length > 0) console.error(['These were left out:', ...lines].join('\n'));
    if (unserved.length > 0)
      console.error(
        ['These are stored, but are served only where and when the cause is gone:', ...unserved].join('\n'),
      );
    console.log(
      `Applied ${folder}: ${metadata.tables.length} tables, ${metadata.functions.length} functions and ${metadata.actions.length} actions.`,
    );
  });
}

/** These guard nothing. One may have a name that the generated schema takes, or use a part that was skipped. */
function isSkippable({ type }: Inconsistency): boolean {
  return ['custom_types', 'action', 'saved_query', 'rest_endpoint'].includes(type);
}

function noteOn(loss: Loss | undefined): string {
  if (loss === undefined) return ' (cannot be skipped, since it may restrict access)';
  return loss === 'the feature' ? '' : ` (${loss} goes with it)`;
}
