import * as v from 'valibot';
import { metadata } from './document.js';
import { MetadataError, type PathStep } from './error.js';
import { OPERATIONS } from './permissions.js';

export type Loss = 'the feature' | 'the whole source' | 'the whole action' | 'the whole permission';

/** A part of a Hasura document that Edgewise does not have. */
export interface Unsupported {
  /** The full path, such as `sources.default.tables.authors.event_triggers`. */
  readonly path: string;
  readonly places: readonly PathStep[];
  /** What is lost by skipping it. Undefined if it cannot be skipped, because someone could gain access. */
  readonly loss: Loss | undefined;
}

/** Skipping these loses a feature, but gives nobody more access. */
const FEATURES = [
  ...['event_triggers', 'cron_triggers', 'remote_schemas', 'remote_relationships', 'apollo_federation_config'],
  ...['native_queries', 'logical_models', 'stored_procedures', 'customization', 'query_tags', 'health_check'],
  ...['opentelemetry', 'metrics_config', 'backend_configs', 'network', 'default_value'],
];
const TRANSFORMS = ['request_transform', 'response_transform'];
const GUARDS = ['allowlist', 'api_limits', 'graphql_schema_introspection', 'validate_input'];
const POSTGRESQL = [undefined, 'postgres', 'pg', 'citus'];

type Members = Record<string, unknown>;

/** Removes the unsupported parts of a document in place, and returns them. Empty ones are removed silently. */
export function removeUnsupported(document: Members): Unsupported[] {
  const found = removeOtherSources(document);
  const doomed: PathStep[] = [];
  // The roles that lose a permission with each part.
  const roles = new Map(
    found.map((part) => [part, rolesIn(part.places.slice(-1).map(([list, at]) => Object(list)[at as number]))]),
  );
  // Valibot reports only one unknown key per object, so repeat until there are none.
  for (let keys = unknownKeys(document); keys.length > 0; keys = unknownKeys(document)) {
    for (const places of keys) {
      const [holder, key] = places.at(-1) as [Members, string];
      const isNothing = [...FEATURES, ...TRANSFORMS, ...GUARDS].includes(key) && isEmpty(holder[key], key);
      const { loss, owner } = consequenceOf(document, places);
      const part = { path: pathOf(places), places, loss };
      if (!isNothing) found.push(part);
      if (owner && places.at(-2)?.[1] === 'permission') roles.set(part, [(owner[1] as Members).role]);
      if (!isNothing && owner) doomed.push(owner);
      Reflect.deleteProperty(holder, key);
    }
  }
  for (const [list, entry] of doomed as [unknown[], unknown][])
    if (list.includes(entry)) list.splice(list.indexOf(entry), 1);
  // A role that lost its last permission would be treated as a PostgreSQL role, and get that role's privileges.
  const governed = new Set([
    ...rolesIn(below([document], 'sources')),
    ...below(below([document], 'inherited_roles'), 'role_name'),
  ]);
  return found.map((part) =>
    roles.get(part)?.some((role) => !governed.has(role)) ? { ...part, loss: undefined } : part,
  );
}

/** The roles that have a table permission in these sources. */
function rolesIn(sources: unknown[]): unknown[] {
  return OPERATIONS.flatMap((operation) => below(below(below(sources, 'tables'), `${operation}_permissions`), 'role'));
}

/** The document has not been validated yet, so any member may be missing. */
function below(holders: unknown[], key: string): unknown[] {
  return holders.flatMap((holder) => Object(holder)[key] ?? []);
}

/** For the metadata API, which skips nothing. */
export function requireSupported(document: unknown): void {
  const found = document instanceof Object ? removeUnsupported(document as Members) : [];
  if (found.length === 0) return;
  const paths = found.map(({ path }) => path);
  throw new MetadataError(
    'not-supported',
    `${paths.map((path) => `"${path}"`).join(', ')} ${paths.length > 1 ? 'are' : 'is'} not supported.`,
    paths,
  );
}

function unknownKeys(document: Members): PathStep[][] {
  return (v.safeParse(metadata, document).issues ?? [])
    .filter(({ type, expected }) => type === 'strict_object' && expected === 'never')
    .map(({ path = [] }) => path.map(({ input, key }): PathStep => [input, key]))
    .filter((places) => Object.hasOwn(Object(places.at(-1)?.[0]), String(places.at(-1)?.[1])));
}

/** `owner` is the enclosing entry, with its list, if it must be removed too because the key changes its meaning. */
function consequenceOf(document: Members, places: readonly PathStep[]): { loss?: Loss; owner?: PathStep } {
  const keys = places.map(([, key]) => String(key));
  const key = keys.at(-1) as string;
  const owner: PathStep = [places.at(-3)?.[0], places.at(-2)?.[0]];
  if (keys.at(-2) === 'permission') {
    const { role } = owner[1] as Members;
    const roles = [document.inherited_roles ?? []].flat().flatMap((each) => Object.values(each ?? {}).flat());
    // An inherited role would take another parent's permission in its place.
    return roles.includes(role) ? {} : { loss: 'the whole permission', owner };
  }
  if (TRANSFORMS.includes(key) && keys[0] === 'actions') return { loss: 'the whole action', owner };
  return FEATURES.includes(key) ? { loss: 'the feature' } : {};
}

/** Sources of other kinds can be skipped. A second PostgreSQL source cannot, since either could be the intended one. */
function removeOtherSources(document: Members): Unsupported[] {
  const { sources } = document;
  if (!Array.isArray(sources)) return [];
  const ours = sources.filter((source) => POSTGRESQL.includes(source?.kind));
  const found = sources.flatMap((source, at): Unsupported[] => {
    if (source === ours[0]) return [];
    const places: PathStep[] = [
      [document, 'sources'],
      [sources, at],
    ];
    const path = `${pathOf(places)} (${ours.includes(source) ? 'several sources' : `a source of kind ${source.kind}`})`;
    return [{ path, places, loss: ours.length === 1 ? 'the whole source' : undefined }];
  });
  if (found.length > 0) document.sources = ours.slice(0, 1);
  return found;
}

function isEmpty(value: unknown, key?: string): boolean {
  if (value === null || value === undefined || value === false) return true;
  if (typeof value !== 'object') return key === 'naming_convention' && value === 'hasura-default';
  if (key === 'api_limits' && (value as Members).disabled === true) return true;
  return Object.entries(value).every(([inner, member]) => !Array.isArray(value) && isEmpty(member, inner));
}

function pathOf(places: readonly PathStep[]): string {
  const nameOf = ([holder, key]: PathStep): unknown => {
    if (!Array.isArray(holder)) return key;
    const { name, role, table, function: called } = Object(holder[key as number]);
    return [name, role, table?.name, table, called?.name].find((each) => typeof each === 'string') ?? key;
  };
  return places.map(nameOf).join('.');
}
