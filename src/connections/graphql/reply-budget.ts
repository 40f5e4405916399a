import { type GraphQLObjectType, getNamedType, isObjectType } from 'graphql';
import { BYTES_PER_VALUE, replyTooLarge } from '../sql/reply-size.js';
import type { Model, Request } from './model.js';
import { perExecution } from './per-execution.js';
import { type FieldNodes, nameOf, subfields } from './selection.js';

// `limits.replyBytes` is held at three points. A statement's result has to fit before it leaves the database, and the
// fields of its rows before they are built. Aliases share their text until the reply is written, so the plugin measures
// that last.

/** With its stack, path and location, an error takes as much as this many fields. */
const FIELDS_PER_ERROR = 250;

/** What is left of the limit for one execution. */
export class ReplyBudget {
  static readonly #ofExecution = perExecution<ReplyBudget | undefined>();
  #bytes: number;
  #fields: number;

  private constructor(bytes: number) {
    this.#bytes = bytes;
    this.#fields = bytes / BYTES_PER_VALUE;
  }

  static of(info: Request['info'], limit: number): ReplyBudget | undefined {
    return Number.isFinite(limit) ? ReplyBudget.#ofExecution(info, () => new ReplyBudget(limit)) : undefined;
  }

  /** For an executor, which does not know the limit. Throws once the errors alone would pass it. */
  static spendError(info: Request['info']): void {
    ReplyBudget.#ofExecution(info, () => undefined)?.spendFields(FIELDS_PER_ERROR);
  }

  spendBytes(bytes: number): void {
    this.#bytes -= bytes;
    if (this.#bytes < 0) throw replyTooLarge();
  }

  spendFields(count: number): void {
    this.#fields -= count;
    if (this.#fields < 0) throw replyTooLarge();
  }
}

/** How many fields are selected here, with those of the connections, edges and aggregates below, but not their rows'. */
export function countFields(model: Model, info: Request['info'], type: GraphQLObjectType, place: FieldNodes): number {
  let count = 0;
  for (const fieldNodes of subfields(info, type, place)) {
    const inner = getNamedType(type.getFields()[nameOf(fieldNodes)]?.type);
    count +=
      1 + (isObjectType(inner) && !model.types.has(inner.name) ? countFields(model, info, inner, fieldNodes) : 0);
  }
  return count;
}
