import type { Cells } from '../database/rows.js';
import { InputError } from '../errors.js';
import { pageSizes, readOffset, readSize } from '../keyset/window.js';
import type { Planned, Relation } from '../model/model.js';
import type { Arguments } from '../model/options.js';
import type { ListPlan } from '../sql/plan.js';
import { sizeFromArguments } from './connection/page-arguments.js';
import type { Members, PlannedRows, RowsConfig } from './rows-config.js';
import { rowsPlanner } from './rows-config.js';
import { linksOf, planMembers } from './union.js';

export const MAX_INT = 2 ** 31 - 1;

export function listRelation(...configs: Members): Relation {
  const [{ name, model, options, unpaged }] = configs;
  const sizes = pageSizes(options, model.settings.sizes);
  const planMember = rowsPlanner(configs);
  return {
    name,
    links: linksOf(configs),
    // An unpaged list's rows are counted at run time, since an estimate would reject ordinary queries.
    size: ({ limit }) => (unpaged ? 1 : sizeFromArguments({ limit }, sizes.default, sizes.max)),
    plan: (args, field, request) => planList(configs, args, (config) => planMember(config, args, field, request)),
  };
}

export function planList(
  configs: Members,
  args: Arguments,
  planMember: (config: RowsConfig) => PlannedRows,
): Planned<ListPlan> {
  const [{ model, name, options, unpaged, maxRows = MAX_INT }] = configs;
  const sizes = pageSizes(options, model.settings.sizes);
  const asked = readSize('limit', args.limit, unpaged ? MAX_INT : sizes.max);
  // Read one extra row to detect that there are too many.
  const most = unpaged && (asked === undefined ? unpaged.maxRows : model.settings.limits.nodes) + 1;
  const limit = Math.min(asked ?? most ?? sizes.default, most ?? sizes.max, maxRows);
  const offset = readOffset(args.offset);
  const { rows, parts, partOf } = planMembers(configs, planMember);
  const isMetered =
    unpaged !== undefined &&
    (rows.target.links.length > 0 || rows.target.call !== undefined || rows.projection.children.length > 0);
  const waiting = parts.find((part) => part.mayWait);
  return {
    plan: { kind: 'list', ...rows, limit, offset, isMetered },
    mayWait: waiting !== undefined,
    finish(result, parse) {
      const found = result as Cells[];
      if (unpaged && asked === undefined && found.length > unpaged.maxRows)
        throw new InputError('TOO_MANY_ROWS', `${name} has over ${unpaged.maxRows} rows. ${unpaged.remedy}.`, 'limit');
      const items = found.map(partOf).map(([{ readers }, cells]) => readers[0](cells, parse));
      return waiting?.asList(items) ?? items;
    },
  };
}
