import type { DocumentStore } from '@apollo/server';
import type { DocumentNode } from 'graphql';
import { LRUCache } from 'lru-cache';

const MAX_BYTES = 24 * 1024 * 1024;
/** A token, with its share of the nodes and their locations. */
const BYTES_PER_TOKEN = 250;

/**
 * Caches validated documents from their second use. Apollo's own store also caches one-off queries, and measures
 * documents by their JSON, which leaves out the tokens that they retain.
 */
export function createDocumentStore(): DocumentStore {
  const documents = new LRUCache<string, DocumentNode>({
    maxSize: MAX_BYTES,
    maxEntrySize: MAX_BYTES / 4,
    sizeCalculation: bytesOf,
  });
  const seen = new LRUCache<string, true>({ max: 5000 });
  return {
    get: async (key) => documents.get(key),
    async set(key, document) {
      if (seen.has(key)) documents.set(key, document);
      else seen.set(key, true);
    },
    delete: async (key) => documents.delete(key),
  };
}

function bytesOf({ loc }: DocumentNode): number {
  let bytes = 2000 + 2 * (loc?.source.body.length ?? 0);
  for (let token = loc?.startToken ?? null; token; token = token.next) bytes += BYTES_PER_TOKEN;
  return bytes;
}
