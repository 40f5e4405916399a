import type { Cells } from '../database/rows.js';
import { InputError } from '../errors.js';
import { pageSizes, readOffset, readSize } from '../keyset/window.js';
import { planRows } from '../loading/row-plan.js';
import { type RowSelection, rowSelector } from '../loading/row-selection.js';
import type { PlanContext, Planned, Relation, SelectedField } from '../model/model.js';
import type { Arguments } from '../model/options.js';
import type { ListPlan } from '../sql/plan.js';
import { sizeFromArguments } from './page-arguments.js';
import type { RowsConfig } from './rows-config.js';

export const MAX_INT = 2 ** 31 - 1;

export function listRelation(config: RowsConfig): Relation {
  const sizes = pageSizes(config.options, config.model.settings.sizes);
  const select = rowSelector(config.model, config.target.source, config.typeName);
  return {
    name: config.name,
    links: config.target.links,
    // An unpaged list's rows are counted as they come, since a guess would refuse ordinary queries.
    size: ({ limit }) => (config.unpaged ? 1 : sizeFromArguments({ limit }, sizes.default, sizes.max)),
    plan: (args, field, request) => planList(config, args, field, select(field, request.info), request),
  };
}

export function planList(
  config: RowsConfig,
  args: Arguments,
  field: SelectedField,
  selection: RowSelection,
  request: PlanContext,
): Planned<ListPlan> {
  const { model, name, target, unpaged } = config;
  const sizes = pageSizes(config.options, model.settings.sizes);
  const asked = readSize('limit', args.limit, unpaged ? MAX_INT : sizes.max);
  // One row past what may be returned shows that there are too many.
  const most = unpaged && (asked === undefined ? unpaged.maxRows : model.settings.limits.nodes) + 1;
  const limit = Math.min(asked ?? most ?? sizes.default, most ?? sizes.max);
  const offset = readOffset(args.offset);
  const [filter, order] = [config.filter(args, field, request), config.order(args)];
  const { projection, readers, mayWait, asList } = planRows([selection], request);
  const isMetered = unpaged !== undefined && (target.links.length > 0 || projection.children.length > 0);
  return {
    plan: { kind: 'list', target, filter, order, limit, offset, projection, isMetered },
    mayWait,
    finish(result, parse) {
      const found = result as Cells[];
      if (unpaged && asked === undefined && found.length > unpaged.maxRows)
        throw new InputError('TOO_MANY_ROWS', `${name} has over ${unpaged.maxRows} rows. ${unpaged.remedy}.`, 'limit');
      return asList(found.map((cells) => readers[0](cells, parse)));
    },
  };
}
