import type { LayerSettings } from '../../connections/core.js';
import { type Action, checkActions } from '../actions/definitions.js';
import { addActions } from '../actions/fields.js';
import type { Catalog } from '../catalog/catalog.js';
import type { Metadata } from '../metadata/document.js';
import type { Inconsistency } from '../metadata/error.js';
import type { EngineLog } from '../model/caller.js';
import type { ServedTable } from '../model/tables.js';
import { trackTables } from '../model/tracking.js';
import { type Endpoint, endpointsOf } from '../rest/endpoints.js';
import { type Generated, generate } from './generate.js';

export interface ApiOptions {
  readonly settings: LayerSettings;
  readonly readOnly: boolean;
  /** Where actions find their `{{NAME}}` and `value_from_env`. */
  readonly environment: Readonly<Record<string, string | undefined>>;
  readonly actionTimeoutMs: number;
  readonly log: EngineLog;
}

/** All that one version of the metadata serves. */
export interface Api {
  readonly tables: readonly ServedTable[];
  readonly graphql: Generated;
  /** Built at its first use. */
  relay(): Generated;
  readonly endpoints: readonly Endpoint[];
  readonly actions: ReadonlyMap<string, Action>;
  /** What had to be left out. */
  readonly inconsistencies: readonly Inconsistency[];
}

export function buildApi(metadata: Metadata, catalog: Catalog, options: ApiOptions): Api {
  const { settings, readOnly } = options;
  const inconsistencies: Inconsistency[] = [];
  const tracked = trackTables(metadata.tables, catalog, inconsistencies);
  const custom = checkActions(metadata, tracked, options, inconsistencies);
  const roots = {
    query: 'query_root',
    mutation: readOnly ? undefined : 'mutation_root',
    subscription: 'subscription_root',
  };
  const graphql = generate(tracked, {
    settings,
    roots,
    isRelay: false,
    extend: (draft) => addActions(draft, custom),
  });
  let relay: Generated | undefined;
  return {
    tables: tracked.tables,
    graphql,
    relay() {
      relay ??= generate(tracked, { settings, roots, isRelay: true });
      return relay;
    },
    endpoints: endpointsOf(metadata, graphql.schema, inconsistencies),
    actions: custom.actions,
    inconsistencies,
  };
}
