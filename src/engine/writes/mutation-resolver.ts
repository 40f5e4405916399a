import type { GraphQLObjectType } from 'graphql';
import type { FieldResolver } from '../../connections/graphql/declaration.js';
import type { Model } from '../../connections/graphql/model.js';
import { withoutRows } from '../../connections/graphql/partial-row.js';
import { RowBudget } from '../../connections/graphql/row-budget.js';
import { planRows, type RowReader } from '../../connections/graphql/row-plan.js';
import { selectRow } from '../../connections/graphql/row-selection.js';
import { nameOf, subfields } from '../../connections/graphql/selection.js';
import { readOptionsFor, withSession } from '../../connections/graphql/sessions.js';
import { trust, WrapperSearch } from '../../connections/graphql/wrappers.js';
import type { Projection } from '../../connections/sql/plan.js';
import type { Session } from '../../connections/sql/session.js';
import type { ServedTable } from '../schema/tables.js';
import type { Input } from '../schema/values.js';
import { requireOperands } from '../schema/variables.js';
import { Writer, type Written } from './writer.js';

/** Does a mutation field's writes. Several results make a list of responses. */
export type Mutate = (writer: Writer, args: Input, returning: Projection | undefined) => Promise<Written | Written[]>;

/**
 * Returns the selected columns from the write itself. Relationships then load as under any resolver's rows:
 * one statement for each field, in the same transaction.
 */
export function mutationResolver(
  modelOf: () => Model,
  table: ServedTable,
  gives: 'row' | 'response',
  mutate: Mutate,
): FieldResolver {
  return trust<FieldResolver>(async (_, args, context, info) => {
    const model = modelOf();
    const { settings } = model;
    const response = info.schema.getType(`${table.name}_mutation_response`) as GraphQLObjectType;
    const places =
      gives === 'row'
        ? [info.fieldNodes]
        : subfields(info, response, info.fieldNodes).filter((nodes) => nameOf(nodes) === 'returning');
    const wrappers = new WrapperSearch(info.schema);
    const everything =
      wrappers.seesValue(info.parentType, info.fieldName) ||
      (gives === 'response' && Object.keys(response.getFields()).some((name) => wrappers.seesValue(response, name)));
    const selection = selectRow(model, info, {
      source: table.source,
      typeName: table.name,
      places,
      everything,
      wrappers,
    });

    const write = async (session: Session, rowsLeft: number): Promise<{ reply: unknown; size: number }> => {
      requireOperands(info.fieldNodes, info);
      const { projection, readers, asList } = planRows([selection], {
        context,
        info,
        renderer: session.renderer,
        prefetches: false,
      });
      const writer = new Writer(session, readOptionsFor(settings, context, info), rowsLeft);
      const reply = ({ count, rows, parse }: Written): unknown => {
        if (places.length === 0) return withoutRows({ affected_rows: count }, 'returning');
        const returning = rows.map((cells) => (readers[0] as RowReader)(cells, parse));
        return gives === 'row' ? (returning[0] ?? null) : { affected_rows: count, returning: asList(returning) };
      };
      const written = await mutate(writer, args, places.length > 0 ? projection : undefined);
      return {
        reply: Array.isArray(written) ? written.map(reply) : reply(written),
        size: places.length > 0 ? [written].flat().reduce((sum, { rows }) => sum + rows.length, 0) : 0,
      };
    };
    const { reply } = await RowBudget.of(info, settings.limits.nodes).spend(
      (rowsLeft) => withSession(settings, context, info, (session) => write(session, rowsLeft)),
      ({ size }) => size,
    );
    return reply;
  });
}
