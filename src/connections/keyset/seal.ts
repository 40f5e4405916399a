import { hkdfSync } from 'node:crypto';
import { aessiv } from '@noble/ciphers/aes.js';
import { LRUCache } from 'lru-cache';
import { ConfigurationError } from './errors.js';

/** One secret, or several during a rotation: the first seals, and any of them opens. */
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

export function sealFromSecret(secret: Secret | undefined): Seal | undefined {
  if (secret === undefined) return undefined;
  const secrets = typeof secret === 'string' ? [secret] : secret;
  if (secrets.length === 0 || secrets.some((each) => typeof each !== 'string' || each === '')) {
    throw new ConfigurationError('"secret" must be a non-empty string, or a non-empty list of them.');
  }
  const ring = secrets.map((each) => keys.memo(each));
  return {
    close: (plain) => aessiv(ring[0] as Uint8Array).encrypt(plain),
    open(sealed) {
      for (const key of ring) {
        try {
          return aessiv(key).decrypt(sealed);
        } catch {
          // Sealed with another key, perhaps the next one.
        }
      }
      return undefined;
    },
  };
}
