import { hkdfSync } from 'node:crypto';
import { aessiv } from '@noble/ciphers/aes.js';
import { LRUCache } from 'lru-cache';
import { ConfigurationError } from '../errors.js';

/** One secret, or a list during a rotation. The first encrypts new cursors, and all are tried when decrypting. */
export type Secret = string | readonly string[];

/** Deterministic authenticated encryption (AES-SIV, RFC 5297), since Relay compares cursors as strings. */
export interface Seal {
  close(plain: Uint8Array): Uint8Array;
  open(sealed: Uint8Array): Uint8Array | undefined;
}

const keys = new LRUCache<string, Uint8Array>({
  max: 64,
  memoMethod: (secret) => new Uint8Array(hkdfSync('sha256', secret, '', 'edgewise cursor 1', 64)),
});

const MIN_SECRET_LENGTH = 16;
const warnedOf = new Set<string>();

/** Warns once about each secret that is short enough to guess. It is still accepted, as clients hold its cursors. */
export function warnOfShortSecrets(secrets: readonly string[], warn: (message: string) => void): void {
  for (const secret of secrets) {
    if (secret.length >= MIN_SECRET_LENGTH || warnedOf.has(secret)) continue;
    warnedOf.add(secret);
    const remedy = 'Put a long random one first in the list, and drop this one once its cursors are out of use';
    warn(`A cursor secret has fewer than ${MIN_SECRET_LENGTH} characters, and could be guessed. ${remedy}.`);
  }
}

export function sealFromSecret(secret: Secret | undefined): Seal | undefined {
  if (secret === undefined) return undefined;
  const secrets = typeof secret === 'string' ? [secret] : secret;
  if (secrets.length === 0 || secrets.some((each) => typeof each !== 'string' || each === '')) {
    throw new ConfigurationError('"secret" must be a non-empty string, or a non-empty list of them.');
  }
  warnOfShortSecrets(secrets, (message) => console.warn(`Edgewise: ${message}`));
  const ring = secrets.map((each) => keys.memo(each));
  return {
    close: (plain) => aessiv(ring[0] as Uint8Array).encrypt(plain),
    open(sealed) {
      for (const key of ring) {
        try {
          return aessiv(key).decrypt(sealed);
        } catch {
          // Encrypted with another key, so try the next one.
        }
      }
      return undefined;
    },
  };
}
