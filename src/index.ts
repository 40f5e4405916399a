export { type CursorValues, decodeCursor, encodeCursor } from './connections/cursors.js';
export { type CompiledExecutor, compiledExecutor } from './connections/executor/executor.js';
export { createLayer } from './connections/graphql/layer.js';
export type { BoundResolvers, Layer } from './connections/graphql/layer-types.js';
export type {
  LayerOptions,
  Limits,
  PagedRelationOptions,
  RelationOptions,
  Resolver,
  TypeOptions,
} from './connections/graphql/options.js';
export type { LayerPlugin } from './connections/graphql/plugin.js';
export { type ConnectionTypeDefsOptions, connectionTypeDefs } from './connections/graphql/type-defs.js';
export type { PageArguments } from './connections/keyset/window.js';
export {
  type CursorOptions,
  type Edge,
  type Page,
  type PaginateOptions,
  pages,
  paginate,
} from './connections/paginate.js';
export type { OrderTerm } from './connections/sql/order.js';
export type { PageInfo } from './connections/sql/rows.js';
export type { Database } from './connections/sql/session.js';
export type { DrizzleSource } from './connections/sql/source.js';
