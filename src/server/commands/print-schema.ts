import { printSchema } from 'graphql';
import { ADMIN } from '../../engine/model/caller.js';
import type { Settings } from '../process/settings.js';
import { StartupError } from '../process/startup-error.js';
import { withService } from '../serve/service.js';

/** Prints the SDL that `serve` would serve with these settings. */
export async function printServedSchema(settings: Settings): Promise<void> {
  await withService(settings, async ({ api }) => {
    const role = settings.role ?? ADMIN;
    if (role !== ADMIN && !api.governs(role)) throw new StartupError(`No permission names the role "${role}".`);
    console.log(printSchema((await api.generatedFor(settings.relay ? 'relay' : 'graphql', { role })).schema));
  });
}
