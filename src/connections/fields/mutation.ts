import type { GraphQLResolveInfo } from 'graphql';
import { Budget } from '../loading/budget.js';
import { unloaded } from '../loading/partial-row.js';
import { planRows } from '../loading/row-plan.js';
import { selectRow } from '../loading/row-selection.js';
import { fieldsBelow, nameOf } from '../loading/selection.js';
import { readOptionsFor, withSession } from '../loading/sessions.js';
import type { LayerSettings, Model, PlanContext } from '../model/model.js';
import type { Arguments } from '../model/options.js';
import { WrapperSearch } from '../model/wrappers.js';
import type { Source } from '../tables/source.js';
import { Writer, type Written } from './writer.js';

export interface WriteDefinition {
  readonly source: Source;
  readonly typeName: string;
  /** The first row, or `{ affected_rows, returning }`. Several results make a list of those. */
  readonly gives: 'row' | 'response';
  /** Set where the rows cannot be found again, so that their computed fields have to come from the write itself. */
  readonly computesInPlace?: boolean;
  run(writer: Writer, args: Arguments, context: unknown, info: GraphQLResolveInfo): Promise<Written | Written[]>;
}

/**
 * Selected columns come from the write's RETURNING. Relationships then load as they do under a user's resolver: one
 * statement per field, in the same transaction.
 */
export async function resolveWrite(
  model: Model,
  { source, typeName, gives, run, computesInPlace }: WriteDefinition,
  args: Arguments,
  context: unknown,
  info: GraphQLResolveInfo,
): Promise<unknown> {
  const { settings } = model;
  const parts = gives === 'row' ? [] : fieldsBelow(info, info);
  const returned = gives === 'row' ? [info] : parts.filter(({ fieldNodes }) => nameOf(fieldNodes) === 'returning');
  const wrappers = new WrapperSearch(info.schema);
  const everything = [info, ...parts].some((each) => wrappers.seesValue(each.parentType, nameOf(each.fieldNodes)));
  const occurrences = returned.map(({ fieldNodes }) => fieldNodes);
  const selection = selectRow(model, info, { source, typeName, occurrences, everything, wrappers });

  const budget = Budget.of(info, settings);
  const write = (rowsLeft: number): Promise<{ value: unknown; rows: number }> =>
    withSession(settings, context, info, async (session) => {
      const prefetches = computesInPlace ? 'values' : false;
      const request: PlanContext = { context, info, renderer: session.renderer, budget, prefetches };
      const selected = returned.length > 0 ? planRows([selection], request) : undefined;
      const reply = ({ count, rows }: Written): unknown => {
        if (gives === 'row') return rows[0] ?? null;
        const response = { affected_rows: count };
        return selected ? { ...response, returning: selected.asList([...rows]) } : unloaded(response, 'returning');
      };
      const written = await run(
        new Writer(session, readOptionsFor(settings, context, info), selected, rowsLeft),
        args,
        context,
        info,
      );
      const rows = [written].flat().reduce((sum, each) => sum + each.rows.length, 0);
      return { value: Array.isArray(written) ? written.map(reply) : reply(written), rows };
    });
  return (await budget.spendRows(write, ({ rows }) => rows)).value;
}

export function withWriter<T>(
  settings: LayerSettings,
  context: unknown,
  info: GraphQLResolveInfo,
  work: (writer: Writer) => Promise<T>,
): Promise<T> {
  return withSession(settings, context, info, (session) =>
    work(new Writer(session, readOptionsFor(settings, context, info), undefined, 0)),
  );
}
