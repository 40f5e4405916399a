// The inside of the library, as far as the engine and the servers use it. None of it is public.

// Say what to read and write, and get resolvers for it.

export type { ReadDefinition } from './fields/definition.js';
export type { Writer, Written } from './fields/writer.js';
export { LayerCore } from './layer/layer.js';
export type { Operation } from './layer/operation.js';
export { PAGE_INFO } from './layer/type-defs.js';
export type { FieldResolver } from './model/declaration.js';
export type { LayerSettings } from './model/model.js';
export { originalContext } from './model/per-execution.js';
export { settingsFrom } from './model/settings.js';

// Describe tables and orders.

export { describeColumn } from './tables/drizzle-columns.js';
export type { Field } from './tables/field.js';
export { keyOfTarget, totalOrder } from './tables/order.js';
export { defineSource, sourceOf } from './tables/source.js';

// Write conditions and values.

export { byStoredType, joinCondition, operatorOf } from './sql/comparison.js';
export { ColumnValue } from './sql/parameters.js';
export { quote } from './tables/fragment.js';
export { fitsType, isStorable } from './values/check.js';
export { arrayLiteral, tryParseJson } from './values/text.js';

// Run statements of one's own, and report failures as the library does.

export { driverErrorOf, translateError } from './database/database-error.js';
export { DrizzleClient, query, type StatementResult, statementResult } from './database/drizzle-client.js';
export { preparedNames } from './database/prepared.js';
export { ConfigurationError, InputError, replyTooLarge } from './errors.js';
export { sealFromSecret, warnOfShortSecrets } from './keyset/seal.js';
export { forEachRow } from './sql/cells.js';
export { TaskQueue } from './task-queue.js';
