import { createLocalJWKSet, createRemoteJWKSet, errors, type JSONWebKeySet, type JWTVerifyGetKey } from 'jose';
import { HttpError } from '../http/reply.js';
import type { Log } from '../process/log.js';

const MAX_AGE_MS = 600_000;
/** Anyone can send a token with an unknown key id, so the fetches that this triggers are rate-limited. */
const COOLDOWN_MS = 30_000;
const FIRST_BACKOFF_MS = 1000;
const LONGEST_BACKOFF_MS = 30_000;

/** The keys at a JWKS URL. While they cannot be fetched, the last ones stay in use. */
export class PublishedKeys {
  readonly #remote: ReturnType<typeof createRemoteJWKSet>;
  #keys: JWTVerifyGetKey | undefined;
  #fetching: Promise<void> | undefined;
  #fetchedAt = 0;
  #nextFetchAt = 0;
  #failures = 0;

  constructor(url: string) {
    this.#remote = createRemoteJWKSet(new URL(url));
  }

  async keyFor(log: Log, ...token: Parameters<JWTVerifyGetKey>): Promise<Awaited<ReturnType<JWTVerifyGetKey>>> {
    if (Date.now() - this.#fetchedAt > MAX_AGE_MS) {
      const fetched = this.#refresh(log);
      // During an outage, requests use the old keys instead of waiting for the retry.
      if (!this.#keys || this.#failures === 0) await fetched;
    }
    try {
      if (this.#keys) return await this.#keys(...token);
    } catch (error) {
      if (!(error instanceof errors.JWKSNoMatchingKey)) throw error;
      await this.#refresh(log);
    }
    if (this.#keys && this.#failures === 0) return this.#keys(...token);
    throw new HttpError(503, 'KEYS_UNAVAILABLE', 'The keys that verify tokens cannot be fetched. Try again.');
  }

  #refresh(log: Log): Promise<void> | undefined {
    if (Date.now() < this.#nextFetchAt) return undefined;
    this.#fetching ??= this.#fetch(log).finally(() => {
      this.#fetching = undefined;
    });
    return this.#fetching;
  }

  async #fetch(log: Log): Promise<void> {
    try {
      await this.#remote.reload();
      this.#keys = createLocalJWKSet(this.#remote.jwks() as JSONWebKeySet);
      [this.#fetchedAt, this.#nextFetchAt, this.#failures] = [Date.now(), Date.now() + COOLDOWN_MS, 0];
    } catch (err) {
      const retryInMs = Math.min(FIRST_BACKOFF_MS * 2 ** this.#failures++, LONGEST_BACKOFF_MS);
      this.#nextFetchAt = Date.now() + retryInMs;
      log.warn({ err, retryInMs, hasOldKeys: Boolean(this.#keys) }, 'The keys that verify tokens cannot be fetched');
    }
  }
}
