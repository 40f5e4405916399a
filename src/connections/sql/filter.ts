import { isSQLWrapper, type SQL } from 'drizzle-orm';
import { ConfigurationError } from '../keyset/errors.js';
import type { Fragment, Renderer } from './fragment.js';

/** Renders what a `where` or `scope` gave. Anything but SQL is refused, since ignoring it would show every row. */
export function filterFrom(condition: SQL | null | undefined, renderer: Renderer, option: string): Fragment[] {
  if (condition === undefined || condition === null) return [];
  if (isSQLWrapper(condition)) return [renderer.render(condition.getSQL())];
  const given = (condition as unknown) instanceof Promise ? 'a promise' : `a value of type ${typeof condition}`;
  throw new ConfigurationError(`"${option}" must give Drizzle SQL or undefined, but gave ${given}.`);
}
