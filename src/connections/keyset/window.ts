import { ConfigurationError, InputError, invalidCursor } from '../errors.js';
import { type CursorOrder, positionFromCursor } from './cursor.js';
import type { Seal } from './seal.js';
import type { Position } from './term.js';

/** Which page to read: Relay's arguments, or `direction`, `cursor` and `limit`. `null` and `""` count as absent. */
export interface PageArguments {
  /** Take this many rows from the start. */
  readonly first?: number | null | undefined;
  /** Start after this cursor. */
  readonly after?: string | null | undefined;
  /** Take this many rows from the end. With no cursor, that is the last page. */
  readonly last?: number | null | undefined;
  /** End before this cursor. */
  readonly before?: string | null | undefined;
  /** Skip this many rows in the paging direction. Unlike a cursor, a larger offset is slower. @default 0 */
  readonly offset?: number | null | undefined;
  /** Which way to go from `cursor`. @default 'next' */
  readonly direction?: 'next' | 'previous' | null | undefined;
  /** Acts as `after` when `direction` is `next`, and as `before` when it is `previous`. */
  readonly cursor?: string | null | undefined;
  /** Acts as `first` when `direction` is `next`, and as `last` when it is `previous`. */
  readonly limit?: number | null | undefined;
}

/** How large a page may be. */
export interface PageSizeOptions {
  /** The page size when the caller does not ask for one. @default 20, or `maxPageSize` if that is less */
  readonly defaultPageSize?: number | undefined;
  /**
   * The largest page a caller may ask for. A larger request is an error, and is not clamped.
   * @default 100, or `defaultPageSize` if that is more
   */
  readonly maxPageSize?: number | undefined;
}

export interface PageSizes {
  readonly default: number;
  readonly max: number;
}

/** A decoded cursor, with the name of its argument for error messages. */
export interface Bound {
  readonly position: Position;
  readonly argument: string;
  /**
   * Whether rows equal to the position count as before or after the bound. If set, the position may cover only the
   * leading terms. By default one row equals the position, and it is on neither side.
   */
  readonly ties?: 'before' | 'after';
}

/** A page in the direction it is read: from `near` toward `far`. With `backward`, that is the reverse of the order. */
export interface Window {
  readonly backward: boolean;
  readonly near: Bound | undefined;
  readonly far: Bound | undefined;
  readonly offset: number;
  readonly size: number;
  /** `last` when `first` is given too: how many rows to keep from the end of the page. */
  readonly keep: number | undefined;
}

export const RELAY_ARGUMENTS = ['first', 'after', 'last', 'before'] as const;
export const DIRECTION_ARGUMENTS = ['direction', 'cursor', 'limit'] as const;
export const PAGE_ARGUMENTS: readonly string[] = [...RELAY_ARGUMENTS, ...DIRECTION_ARGUMENTS, 'offset'];

export function pageSizes(options: PageSizeOptions, inherited: PageSizes = { default: 20, max: 100 }): PageSizes {
  const max = options.maxPageSize ?? Math.max(inherited.max, options.defaultPageSize ?? 0);
  const size = options.defaultPageSize ?? Math.min(inherited.default, max);
  if (!Number.isSafeInteger(max) || !Number.isSafeInteger(size) || size < 1 || size > max) {
    throw new ConfigurationError(
      `"defaultPageSize" (${size}) and "maxPageSize" (${max}) must be whole numbers from 1 up, ` +
        'and the default must not exceed the maximum.',
    );
  }
  return { default: size, max };
}

export function windowFromArguments(
  args: PageArguments,
  sizes: PageSizes,
  order: CursorOrder,
  seal: Seal | undefined,
): Window {
  const bound = (argument: 'after' | 'before' | 'cursor'): Bound | undefined => {
    const cursor: unknown = args[argument];
    if (isAbsent(cursor)) return undefined;
    if (typeof cursor !== 'string') throw invalidCursor(argument, 'is not a string');
    return { position: positionFromCursor(order, cursor, seal, argument), argument };
  };
  const offset = readOffset(args.offset);

  const other = DIRECTION_ARGUMENTS.find((name) => !isAbsent(args[name]));
  if (other) {
    const relay = RELAY_ARGUMENTS.find((name) => !isAbsent(args[name]));
    if (relay) {
      const remedy = 'Page with first, after, last and before, or with direction, cursor and limit.';
      throw new InputError('MIXED_PAGING_ARGUMENTS', `"${relay}" cannot be used with "${other}". ${remedy}`, relay);
    }
    const size = readSize('limit', args.limit, sizes.max) ?? sizes.default;
    const backward = isPrevious(args.direction);
    return { backward, near: bound('cursor'), far: undefined, offset, size, keep: undefined };
  }

  const first = readSize('first', args.first, sizes.max);
  const last = readSize('last', args.last, sizes.max);
  const after = bound('after');
  const before = bound('before');
  if (first === undefined && (last !== undefined || (before && !after))) {
    return { backward: true, near: before, far: after, offset, size: last ?? sizes.default, keep: undefined };
  }
  return { backward: false, near: after, far: before, offset, size: first ?? sizes.default, keep: last };
}

export function readSize(argument: string, size: unknown, max: number): number | undefined {
  if (isAbsent(size)) return undefined;
  if (isCount(size) && size <= max) return size;
  const message = `"${argument}" must be a whole number from 0 to ${max}, but is ${show(size)}.`;
  throw new InputError('INVALID_PAGE_SIZE', message, argument);
}

/** Validates `maxCount`, the number at which `totalCount` stops counting. */
export function readMaxCount(maxCount: unknown): number | undefined {
  if (maxCount === undefined || (isCount(maxCount) && maxCount > 0)) return maxCount;
  throw new ConfigurationError(`"maxCount" must be a whole number from 1 up, but is ${show(maxCount)}.`);
}

export function readOffset(offset: unknown): number {
  if (isAbsent(offset)) return 0;
  if (isCount(offset)) return offset;
  throw new InputError(
    'INVALID_OFFSET',
    `"offset" must be a whole number from 0 up, but is ${show(offset)}.`,
    'offset',
  );
}

function isPrevious(direction: unknown): boolean {
  // GraphQL enums spell it in capitals.
  const word = isAbsent(direction) ? 'next' : String(direction).toLowerCase();
  if (word === 'next' || word === 'previous') return word === 'previous';
  throw new InputError('INVALID_DIRECTION', '"direction" must be "next" or "previous".', 'direction');
}

const isAbsent = (value: unknown): boolean => value === undefined || value === null || value === '';
const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) >= 0;
const show = (value: unknown): string => (typeof value === 'number' ? String(value) : `of type ${typeof value}`);
