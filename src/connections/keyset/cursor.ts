import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { invalidCursor, unfitCursor } from '../errors.js';
import { fitsType } from '../values/check.js';
import { tryParseJson } from '../values/text.js';
import type { Seal } from './seal.js';
import type { Position, Term } from './term.js';

// Clients store cursors, so this format must stay stable. docs/cursors.md describes it.
const PLAIN_V1 = 0x01;
const UNION_V2 = 0x02;
const SEALED_V1 = 0x81;
const CHECKSUM_AT = 1;
const FINGERPRINT_AT = 5;
const VALUES_AT = 11;

const [SPACE, QUOTE, COMMA, OPEN_BRACKET, BACKSLASH, CLOSE_BRACKET, TILDE] = [32, 34, 44, 91, 92, 93, 126];
const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => ~crc32(Uint8Array.of(byte), 0xffffffff));

/** The order that a cursor belongs to. */
export interface CursorOrder {
  readonly terms: readonly Term[];
  readonly fingerprint: Uint8Array;
  /** Set for a union, whose positions are a member's number and then a position in that member's order. */
  readonly members?: readonly CursorOrder[];
}

export function fingerprintOf(description: string): Uint8Array {
  return createHash('sha256')
    .update(description)
    .digest()
    .subarray(0, VALUES_AT - FINGERPRINT_AT);
}

/** Reused to avoid an allocation for every row's cursor. Nearly all cursors fit. */
const scratch = Buffer.alloc(1024);

export function cursorFromPosition(order: CursorOrder, position: Position, seal: Seal | undefined): string {
  let bytes = scratch;
  let end = writeSimpleValues(position);
  if (end === undefined) {
    bytes = Buffer.concat([Buffer.alloc(VALUES_AT), Buffer.from(JSON.stringify(position))]);
    end = bytes.length;
  }
  const { fingerprint } = order;
  bytes[0] = versionOf(order);
  for (let at = FINGERPRINT_AT; at < VALUES_AT; at++) bytes[at] = fingerprint[at - FINGERPRINT_AT] as number;
  bytes.writeInt32BE(checksumOf(bytes, end), CHECKSUM_AT);
  if (!seal) return bytes.toString('base64url', 0, end);
  return Buffer.concat([Buffer.of(SEALED_V1), seal.close(bytes.subarray(0, end))]).toString('base64url');
}

/** A fast JSON.stringify into `scratch`. Returns the end offset, or undefined if a value needs the slow path. */
function writeSimpleValues(position: Position): number | undefined {
  let end = VALUES_AT;
  for (const text of position) {
    if (text === null || end + text.length + 4 > scratch.length) return undefined;
    scratch[end] = end === VALUES_AT ? OPEN_BRACKET : COMMA;
    scratch[++end] = QUOTE;
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code < SPACE || code > TILDE || code === QUOTE || code === BACKSLASH) return undefined;
      scratch[++end] = code;
    }
    scratch[++end] = QUOTE;
    end++;
  }
  scratch[end] = CLOSE_BRACKET;
  return position.length === 0 ? undefined : end + 1;
}

/** CRC-32. For so few bytes, the call into zlib costs more than the work. */
function checksumOf(bytes: Uint8Array, end: number): number {
  let crc = -1;
  for (let at = FINGERPRINT_AT; at < end; at++)
    crc = (CRC_TABLE[(crc ^ (bytes[at] as number)) & 0xff] as number) ^ (crc >>> 8);
  return ~crc;
}

export function positionFromCursor(
  order: CursorOrder,
  cursor: string,
  seal: Seal | undefined,
  argument: string,
): Position {
  const bytes = plainBytes(cursor, seal);
  if (!bytes) throw invalidCursor(argument, 'is not a cursor from this server, or has been changed or truncated');
  if (bytes[0] !== versionOf(order) || !bytes.subarray(FINGERPRINT_AT, VALUES_AT).equals(order.fingerprint)) {
    throw invalidCursor(argument, 'is a cursor of another connection or another order');
  }
  const values = tryParseJson(bytes.toString('utf8', VALUES_AT));
  if (!isPosition(order, values)) throw unfitCursor(argument);
  return values;
}

/** Separate from decoding the cursor, because the stored types may differ from the declared ones. */
export function requireFit(terms: readonly Term[], position: Position, argument: string): void {
  if (!fitsTerms(terms, position)) throw unfitCursor(argument);
}

export function fitsTerms(terms: readonly Term[], position: Position): boolean {
  return terms.every((term, index) => fitsTerm(term, position[index]));
}

export function fitsTerm(term: Term, value: unknown): boolean {
  return value === null ? !term.notNull : typeof value === 'string' && fitsType(term.type, value);
}

function versionOf({ members }: CursorOrder): number {
  return members ? UNION_V2 : PLAIN_V1;
}

function isPosition({ terms, members }: CursorOrder, values: unknown): values is Position {
  if (!Array.isArray(values)) return false;
  const member = members?.find((_, at) => String(at) === values[0]);
  if (members) return member !== undefined && isPosition(member, values.slice(1));
  return values.length === terms.length && values.every((value) => value === null || typeof value === 'string');
}

function plainBytes(cursor: string, seal: Seal | undefined): Buffer | undefined {
  let bytes: Buffer = Buffer.from(cursor, 'base64url');
  // Node's decoder skips what it cannot read.
  if (bytes.toString('base64url') !== cursor) return undefined;
  if (seal) {
    const opened = bytes[0] === SEALED_V1 ? seal.open(bytes.subarray(1)) : undefined;
    if (!opened) return undefined;
    bytes = Buffer.from(opened);
  }
  if ((bytes[0] !== PLAIN_V1 && bytes[0] !== UNION_V2) || bytes.length <= VALUES_AT) return undefined;
  return bytes.readInt32BE(CHECKSUM_AT) === checksumOf(bytes, bytes.length) ? bytes : undefined;
}
