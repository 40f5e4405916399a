export { type CursorValues, decodeCursor, encodeCursor } from './connections/cursors.js';
export type { Database } from './connections/database/drizzle-client.js';
export type { PageInfo } from './connections/database/rows.js';
export { type CompiledExecutor, compiledExecutor } from './connections/executor/executor.js';
export type { PageArguments } from './connections/keyset/window.js';
export { createLayer } from './connections/layer/create-layer.js';
export type { BoundResolvers, Layer } from './connections/layer/layer-types.js';
export type { LayerPlugin } from './connections/layer/plugin.js';
export { type ConnectionTypeDefsOptions, connectionTypeDefs } from './connections/layer/type-defs.js';
export type {
  IdOptions,
  LayerOptions,
  Limits,
  PagedRelationOptions,
  PageOptions,
  RelationOptions,
  Resolver,
  TypeOptions,
} from './connections/model/options.js';
export {
  type CursorOptions,
  type Edge,
  type Page,
  type PaginateOptions,
  pages,
  paginate,
} from './connections/paginate.js';
export type { OrderTerm } from './connections/tables/order.js';
export type { DrizzleSource } from './connections/tables/source.js';
