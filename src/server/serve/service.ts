import { driverErrorOf, settingsFrom } from '../../connections/core.js';
import { MetadataService } from '../../engine/api/service.js';
import { MetadataError } from '../../engine/metadata/error.js';
import type { DatabaseConnection } from '../database/connection.js';
import { layerOptionsFrom } from '../process/layer-options.js';
import type { Log } from '../process/log.js';
import type { Settings } from '../process/settings.js';
import { StartupError } from '../process/startup-error.js';
import { withCallersDatabase } from './context.js';

/** Reads the catalog and any stored metadata, and writes nothing. */
export async function startService(
  settings: Settings,
  connection: DatabaseConnection,
  log: Log,
): Promise<MetadataService> {
  const {
    maxPageSize,
    maxNodes: nodes,
    maxDepth: depth,
    maxRootFields: rootFields,
    maxReplyBytes: replyBytes,
  } = settings;
  const layer = settingsFrom(
    {
      ...layerOptionsFrom(settings, log),
      db: connection.db,
      maxPageSize,
      limits: { nodes, depth, rootFields, replyBytes },
    },
    'edgewise serve',
    [],
  );
  try {
    return await MetadataService.start({
      storage: { primary: connection.primary, transact: (work) => connection.transaction('write', work) },
      settings: { ...layer, withDatabase: withCallersDatabase, statementsAtOnce: settings.poolSize },
      schemas: settings.schemas,
      readOnly: settings.readOnly,
      environment: process.env,
      actionTimeoutMs: settings.actionTimeoutMs,
      log,
    });
  } catch (error) {
    const { code, message } = driverErrorOf(error);
    if (!(error instanceof MetadataError) && code === undefined) throw error;
    throw new StartupError(`Cannot read the metadata or the tables of ${connection.description}: ${message}`);
  }
}
