import { ConfigurationError } from '../keyset/errors.js';

/** Refuses a key that is not an option. A misspelt `scope` or `where` would otherwise show every row. */
export function requireKnownOptions(given: object, known: readonly string[], owner: string): void {
  const unknown = Object.keys(given).filter((key) => !known.includes(key));
  if (unknown.length === 0) return;
  const list = (names: readonly string[]): string => names.map((name) => `"${name}"`).join(', ');
  throw new ConfigurationError(`${owner} has no option ${list(unknown)}. Its options are ${list(known)}.`);
}
