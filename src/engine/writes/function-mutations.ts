import { sql } from 'drizzle-orm';
import { type FieldResolver, quote } from '../../connections/core.js';
import { requireFunctionPermission, type ServedFunction } from '../model/functions.js';
import { callAsTable, callSql } from '../reads/calls.js';
import { ownRows } from '../reads/level.js';
import { type Generation, listArguments, rowType } from '../reads/query-types.js';
import { readOf } from '../reads/reads.js';
import { explained } from './refused-change.js';

/**
 * A read might skip the function, as with `limit: 0`, or be sent twice. So the function runs exactly once in its own
 * statement, and a second statement reads the rows that it returned.
 */
export function addFunctionMutations(generation: Generation, functions: readonly ServedFunction[]): void {
  const { draft, layer } = generation;
  for (const served of functions.filter((each) => each.isMutation)) {
    const { roots, call, target, comment } = served;
    const { returnsSet } = call.catalog;
    const read = layer.read({
      ...readOf(returnsSet ? 'list' : 'one', target, { call }),
      call: ({ returned }) =>
        sql`unnest(${returned}::text::${sql.raw(`${target.sqlName}[]) ${quote(target.catalog.name)}`)}`,
    });
    const resolve: FieldResolver = async (parent, args, context, info) => {
      requireFunctionPermission(served, context);
      const rows = callAsTable(call, callSql(call, args.args, ownRows(context)), '_r');
      const returned = await layer.withWriter(context, info, (writer) =>
        writer
          .evaluate(sql`to_json(array(select coalesce(_r.*) from ${rows})::text)`)
          .catch((error: Error) => Promise.reject(explained(error, []))),
      );
      return read(parent, { ...args, returned }, context, info);
    };
    const row = rowType(generation, target);
    const signature = `${listArguments(generation, target, { call })}: ${returnsSet ? `[${row}!]!` : row}`;
    draft.mutation.push({ name: roots.select, description: comment, signature, resolve });
  }
}
