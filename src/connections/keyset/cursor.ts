import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { invalidCursor, unfitCursor } from '../errors.js';
import { fitsType } from '../values/check.js';
import { tryParseJson } from '../values/text.js';
import type { Seal } from './seal.js';
import type { Position, Term } from './term.js';

// A stored format: docs/cursors.md describes it, and clients keep these bytes.
const PLAIN_V1 = 0x01;
const UNION_V2 = 0x02;
const SEALED_V1 = 0x81;
const CHECKSUM_AT = 1;
const FINGERPRINT_AT = 5;
const VALUES_AT = 11;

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

/** A page makes a cursor for every row, and nearly all of them fit here. */
const scratch = Buffer.alloc(1024);

export function cursorFromPosition(order: CursorOrder, position: Position, seal: Seal | undefined): string {
  const values = JSON.stringify(position);
  const most = VALUES_AT + 3 * values.length;
  const bytes = most <= scratch.length ? scratch : Buffer.alloc(most);
  bytes[0] = versionOf(order);
  bytes.set(order.fingerprint, FINGERPRINT_AT);
  const end = VALUES_AT + bytes.write(values, VALUES_AT);
  bytes.writeUInt32BE(crc32(bytes.subarray(FINGERPRINT_AT, end)), CHECKSUM_AT);
  if (!seal) return bytes.toString('base64url', 0, end);
  return Buffer.concat([Buffer.of(SEALED_V1), seal.close(bytes.subarray(0, end))]).toString('base64url');
}

export function positionFromCursor(
  order: CursorOrder,
  cursor: string,
  seal: Seal | undefined,
  argument: string,
): Position {
  const bytes = plainBytes(cursor, seal);
  if (!bytes) throw invalidCursor(argument, 'is not a cursor from this server, or has been changed or cut');
  if (bytes[0] !== versionOf(order) || !bytes.subarray(FINGERPRINT_AT, VALUES_AT).equals(order.fingerprint)) {
    throw invalidCursor(argument, 'is a cursor of another connection or another order');
  }
  const values = tryParseJson(bytes.toString('utf8', VALUES_AT));
  if (!isPosition(order, values)) throw unfitCursor(argument);
  return values;
}

/** Apart from reading the cursor, since the database may know the terms better than their declarations do. */
export function requireFit(terms: readonly Term[], position: Position, argument: string): void {
  if (!terms.every((term, index) => fitsTerm(term, position[index]))) throw unfitCursor(argument);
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
  return bytes.readUInt32BE(CHECKSUM_AT) === crc32(bytes.subarray(FINGERPRINT_AT)) ? bytes : undefined;
}
