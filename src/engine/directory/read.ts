import { readdirSync } from 'node:fs';
import { type Metadata, metadata as metadataShape, parseArguments } from '../metadata/document.js';
import { MetadataError, type PathStep } from '../metadata/error.js';
import { removeUnsupported, type Unsupported } from '../metadata/unsupported.js';
import { addActionTypes } from './action-types.js';
import { DirectoryError, YamlFiles } from './yaml-files.js';

type Members = Record<string, unknown>;

/** A directory in the layout of Hasura's CLI. */
export interface Directory {
  /** The unsupported parts that were removed, each with its file and line. */
  readonly unsupported: readonly (Unsupported & { readonly where: string })[];
  /** The remaining metadata. Throws if it is invalid. */
  metadata(): Metadata;
  /** The file and line of an entry of that metadata. */
  locate(metadata: Metadata, entry: object): string;
}

/** Any other top-level file holds the section that it is named after. */
const SECTIONS: Readonly<Record<string, string>> = {
  'allow_list.yaml': 'allowlist',
  'databases/databases.yaml': 'sources',
};

export function readDirectory(folder: string): Directory {
  const files = new YamlFiles(folder);
  if (!files.has('version.yaml')) {
    const hint = files.has('metadata/version.yaml') ? ` Did you mean ${files.nameOf('metadata')}?` : '';
    throw new DirectoryError(`${folder} has no version.yaml, so it is not a metadata directory.${hint}`);
  }
  const document = documentIn(folder, files);
  const where = (places: readonly PathStep[]): string => files.locate(places) ?? folder;
  // Look up the line numbers first, since removing an entry shifts the indexes of the others.
  const positions = new Map<unknown, string>();
  for (const [entry, places] of entriesOf(document)) positions.set(entry, where(places));
  const locate = (places: readonly PathStep[]): string => {
    const [holder, key] = places.at(-1) ?? [];
    const own = Array.isArray(holder) ? positions.get(holder[key as number]) : files.locate(places.slice(-1));
    return own ?? positions.get(holder) ?? where(places);
  };
  return {
    unsupported: removeUnsupported(document).map((each) => ({ ...each, where: locate(each.places) })),
    metadata() {
      try {
        return parseArguments(metadataShape, document);
      } catch (error) {
        throw error instanceof MetadataError ? new DirectoryError(`${locate(error.places)}: ${error.message}`) : error;
      }
    },
    locate(metadata, entry) {
      const keys =
        entriesOf(metadata)
          .find(([each]) => each === entry)?.[1]
          .map(([, key]) => key as string) ?? [];
      const path = keys[0] === 'tables' || keys[0] === 'functions' ? ['sources', '0', ...keys] : keys;
      const written = path.reduce<unknown>((holder, key) => Object(holder)[key], document) as Members | undefined;
      return files.locate([[written, Object.keys(written ?? {})[0]]]) ?? positions.get(written) ?? folder;
    },
  };
}

function documentIn(folder: string, files: YamlFiles): Members {
  const document: Members = {};
  const atTop = readdirSync(folder).filter((name) => /^[^.].*\.ya?ml$/.test(name));
  for (const path of [...atTop, 'databases/databases.yaml', 'remote_schemas/remote_schemas.yaml'].filter((each) =>
    files.has(each),
  )) {
    const name = SECTIONS[path] ?? path.replace(/^.*\/|\.ya?ml$/g, '');
    const value = files.read(path);
    if (value === null || (value instanceof Object && Object.keys(value).length === 0)) continue;
    const isSpread = (name === 'version' || name === 'actions') && value instanceof Object && !Array.isArray(value);
    for (const [key, section] of Object.entries(isSpread ? value : { [name]: value })) {
      const where = (isSpread && files.locate([[value, key]])) || `${files.nameOf(path)}:1`;
      if (Object.hasOwn(document, key)) throw new DirectoryError(`${where}: Another file has "${key}" too.`);
      Object.defineProperty(document, key, { value: section, enumerable: true, writable: true, configurable: true });
      files.note([document, key], where);
    }
  }
  const index = document.version === 2 ? 'tables.yaml' : 'databases/databases.yaml';
  if (!files.has(index)) throw new DirectoryError(`There is no file ${files.nameOf(index)}, which this version needs.`);
  if (document.version === 2) {
    if (document.sources)
      throw new DirectoryError(`${files.locate([[document, 'sources']])}: Version 2 has no databases.`);
    const { tables, functions } = document;
    for (const key of ['tables', 'functions']) Reflect.deleteProperty(document, key);
    Object.assign(document, { version: 3, sources: [{ name: 'default', tables, functions }] });
  }
  document.sources ??= [];
  // An included file that is empty leaves a hole in its list.
  for (const source of [document.sources].flat() as (Members | null)[])
    for (const list of [source?.tables, source?.functions])
      while (Array.isArray(list) && list.includes(null)) list.splice(list.indexOf(null), 1);
  addActionTypes(document, files);
  return document;
}

/** Every object nested in a value, with its path. */
function entriesOf(value: object, places: readonly PathStep[] = []): [object, readonly PathStep[]][] {
  // A YAML alias can make a value circular.
  if (places.length > 200) throw new DirectoryError('The metadata nests more than 200 levels deep.');
  return [
    [value, places],
    ...Object.entries(value).flatMap(([key, member]) =>
      member instanceof Object ? entriesOf(member, [...places, [value, key]]) : [],
    ),
  ];
}
