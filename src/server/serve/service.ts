import type { GraphQLError } from 'graphql';
import { driverErrorOf, settingsFrom } from '../../connections/core.js';
import { MetadataService } from '../../engine/api/service.js';
import { MetadataError } from '../../engine/metadata/error.js';
import type { DatabaseConnection } from '../database/connection.js';
import { openDatabase } from '../database/open.js';
import { layerOptionsFrom } from '../process/layer-options.js';
import { createLog, type Log } from '../process/log.js';
import type { Settings } from '../process/settings.js';
import { StartupError } from '../process/startup-error.js';
import { type ServeContext, withCallersDatabase } from './context.js';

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
  // One request may use all but one of the pool's connections, unless that would make its fields run one by one.
  const statementsAtOnce = settings.poolSize > 2 ? settings.poolSize - 1 : settings.poolSize;
  try {
    return await MetadataService.start({
      storage: { primary: connection.primary, transact: (work) => connection.transaction('write', work) },
      settings: { ...layer, withDatabase: withCallersDatabase, statementsAtOnce },
      // The admin secret is the fallback because every server shares it. Without one, everyone is admin anyway.
      secret: [...settings.cursorSecret, `edgewise hidden keys: ${settings.adminSecret}`],
      hasExactNumbers: settings.hasuraCompat && !settings.stringifyNumericTypes,
      infersFunctionPermissions: settings.inferFunctionPermissions,
      formatLateError: (error, context) =>
        (context as ServeContext).formatError(
          { message: error.message, extensions: (error as GraphQLError).extensions },
          error,
        ),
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

/** For a command that ends when its work is done. */
export async function withService(
  settings: Settings,
  work: (service: MetadataService) => Promise<void>,
): Promise<void> {
  const log = createLog(settings.logLevel);
  const connection = await openDatabase(settings, 'serve', log);
  try {
    await work(await startService(settings, connection, log));
  } finally {
    await connection.close();
  }
}
