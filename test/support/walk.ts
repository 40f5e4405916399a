import { pages } from '../../src/index.js';

/** Every node of a walk, in the declared order whichever way it went. */
export async function walk(db, source, options) {
  const backward = options.last !== undefined;
  const seen = [];
  for await (const page of pages(db, source, options)) {
    if (backward) seen.unshift(...page.nodes);
    else seen.push(...page.nodes);
    if (seen.length > 100_000) throw new Error('The walk does not end.');
  }
  return seen;
}

export const ids = (rows) => rows.map((row) => row.id);

export const refusal = (reason) => ({ extensions: { code: 'BAD_USER_INPUT', reason } });
