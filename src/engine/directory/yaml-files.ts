import { existsSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, isAbsolute, relative, resolve, sep } from 'node:path';
import { isAlias, isMap, isScalar, isSeq, LineCounter, type Node, parseDocument, visit } from 'yaml';
import { digitsOf, numberFrom } from '../json/long-numbers.js';
import { decodeText } from '../json/text.js';
import { type PathStep, tooManyDigits } from '../metadata/error.js';

/** A mistake in a metadata directory. Its message begins with the file and line. */
export class DirectoryError extends Error {}

const MAX_FILE_BYTES = 16 * 1024 * 1024;
/** Without a limit, files that each include the next one twice would take exponential time. */
const MAX_INCLUDES = 50_000;
const INCLUDE = /^!include\s+(.+?)\s*$/;
const INCLUDE_TAG = { tag: '!include', resolve: (path: string) => `!include ${path}` };
// The user's own text may begin with "!include", so only the tag includes a file there.
const TEXT_KEYS: readonly unknown[] = ['comment', 'description', 'query'];
const KEYS_ABOVE_TEXT: readonly unknown[] = ['filter', 'check', 'set', 'headers'];

/** Where a file is included. */
interface IncludeSite {
  readonly where: string;
  /** The keys that lead there, through all includes. */
  readonly keys: readonly unknown[];
  readonly includers: readonly string[];
}

function isText(keys: readonly unknown[]): boolean {
  return TEXT_KEYS.includes(keys.at(-1)) || keys.slice(0, -1).some((key) => KEYS_ABOVE_TEXT.includes(key));
}

/** Reads the files of one directory, and records the file and line of each value. */
export class YamlFiles {
  readonly #root: string;
  readonly #shownRoot: string;
  readonly #lines = new WeakMap<object, Map<string, string>>();
  #includes = 0;

  constructor(folder: string) {
    if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory())
      throw new DirectoryError(`${folder} is not a directory.`);
    this.#root = realpathSync(folder);
    this.#shownRoot = folder.replace(/[\\/]*$/, sep);
  }

  has(path: string): boolean {
    return existsSync(resolve(this.#root, path));
  }

  /** The file's name in messages. */
  nameOf(path: string): string {
    return this.#shownRoot + relative(this.#root, resolve(this.#root, path));
  }

  /** `file:line` of the last of these places that is known. */
  locate(places: readonly PathStep[]): string | undefined {
    return places.map(([holder, key]) => this.#lines.get(Object(holder))?.get(String(key))).findLast(Boolean);
  }

  note([holder, key]: PathStep, where: string): void {
    this.#lines.set(holder as object, (this.#lines.get(holder as object) ?? new Map()).set(String(key), where));
  }

  /** `from` is the location that refers to the file, for error messages. */
  text(path: string, from = this.nameOf(path)): string {
    const wanted = resolve(this.#root, path);
    const isInside = (file: string): boolean =>
      !/^\.\.($|[\\/])/.test(relative(this.#root, file)) && !isAbsolute(relative(this.#root, file));
    const exists = isInside(wanted) && existsSync(wanted);
    if (!isInside(exists ? realpathSync(wanted) : wanted))
      throw new DirectoryError(`${from}: It leads out of the metadata directory.`);
    const stats = exists ? statSync(wanted) : undefined;
    if (!stats?.isFile()) throw new DirectoryError(`${from}: There is no file ${this.nameOf(path)}.`);
    if (stats.size > MAX_FILE_BYTES) throw new DirectoryError(`${this.nameOf(path)}: It is larger than 16 MB.`);
    const refusal = (): Error => new DirectoryError(`${this.nameOf(path)}: It is not UTF-8. Save it as UTF-8.`);
    return decodeText(readFileSync(wanted), undefined, refusal).replace(/\r\n?/g, '\n');
  }

  /** Parses a file and expands its includes. Returns null for an empty file. */
  read(path: string, site?: IncludeSite): unknown {
    const { where: from, includers = [] } = site ?? {};
    const file = resolve(this.#root, path);
    if (includers.includes(file)) throw new DirectoryError(`${from}: ${this.nameOf(path)} includes itself.`);
    if (++this.#includes > MAX_INCLUDES) throw new DirectoryError(`${from}: There are over ${MAX_INCLUDES} includes.`);
    const lineCounter = new LineCounter();
    const document = parseDocument(this.text(path, from), {
      lineCounter,
      customTags: [INCLUDE_TAG],
      merge: true,
      prettyErrors: false,
    });
    const at = (offset = 0): string => `${this.nameOf(path)}:${lineCounter.linePos(offset).line}`;
    const [mistake] = [...document.errors, ...document.warnings];
    if (mistake) throw new DirectoryError(`${at(mistake.pos[0])}: ${mistake.message}.`);
    visit(document, {
      Scalar(_, { value, source = '', range }) {
        if (typeof value === 'number' && digitsOf(numberFrom(source)))
          throw new DirectoryError(`${at(range?.[0])}: ${tooManyDigits(source).message}`);
      },
    });

    const settle = (node: unknown, value: unknown, keys: readonly unknown[]): unknown => {
      if (node === null) return value;
      const scalar = isAlias(node) ? node.resolve(document) : node;
      const named = isScalar(scalar) && typeof value === 'string' ? INCLUDE.exec(value)?.[1] : undefined;
      if (named) {
        const included = resolve(dirname(file), named.replaceAll('\\', '/'));
        const where = at((node as Node).range?.[0]);
        if ((scalar as Node).tag === INCLUDE_TAG.tag || !isText(keys))
          return this.read(included, { where, keys, includers: [...includers, file] });
        if (this.has(included))
          throw new DirectoryError(
            `${where}: This could be text or an include. To include the file, remove the quotes.`,
          );
      }
      const members = isSeq(node)
        ? node.items.map((item, index) => [index, item, item] as const)
        : isMap(node)
          ? node.items.map(({ key, value: item }) => [String(isScalar(key) ? key.value : key), key, item] as const)
          : [];
      for (const [key, start, item] of members) {
        this.note([value, key], at((start as Node | null)?.range?.[0]));
        if (Object.hasOwn(value as object, key))
          Reflect.set(value as object, key, settle(item, Reflect.get(value as object, key), [...keys, key]));
      }
      return value;
    };
    try {
      return this.#copy(settle(document.contents, document.toJS(), site?.keys ?? []));
    } catch (error) {
      throw error instanceof DirectoryError ? error : new DirectoryError(`${at()}: ${(error as Error).message}.`);
    }
  }

  /** A YAML alias is the same object as its anchor, so editing one would silently edit the other. */
  #copy(value: unknown): unknown {
    if (typeof value !== 'object' || value === null) return value;
    const copy = Array.isArray(value)
      ? value.map((item) => this.#copy(item))
      : Object.fromEntries(Object.entries(value).map(([key, member]) => [key, this.#copy(member)]));
    this.#lines.set(copy, new Map(this.#lines.get(value)));
    return copy;
  }
}
