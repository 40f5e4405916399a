import { settingsFrom } from '../../connections/graphql/settings.js';
import { driverErrorOf } from '../../connections/sql/database-error.js';
import { type Connection, StartupError } from '../../db/connection.js';
import { MetadataError } from '../../engine/metadata/error.js';
import { MetadataService } from '../../engine/metadata/service.js';
import { layerOptionsFrom } from '../database.js';
import type { Log } from '../log.js';
import type { Settings } from '../settings.js';
import { databaseOfContext } from './context.js';

/** Reads the catalog and any stored metadata, and writes nothing. */
export async function startService(settings: Settings, connection: Connection, log: Log): Promise<MetadataService> {
  const {
    maxPageSize,
    maxNodes: nodes,
    maxDepth: depth,
    maxRootFields: rootFields,
    maxReplyBytes: replyBytes,
  } = settings;
  const layer = settingsFrom({
    ...layerOptionsFrom(settings, log),
    db: connection.db,
    maxPageSize,
    limits: { nodes, depth, rootFields, replyBytes },
  });
  try {
    return await MetadataService.start({
      storage: { primary: connection.primary, transact: (work) => connection.transaction('write', work) },
      settings: { ...layer, db: databaseOfContext },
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
