import { pageSizes, readOffset, readSize } from '../keyset/window.js';
import type { Cells } from '../sql/rows.js';
import { sizeFromArguments } from './connection.js';
import type { Relation, Request, SelectedField } from './model.js';
import { planRows, type RowReader } from './row-plan.js';
import { type RowSelection, selectRow } from './row-selection.js';
import type { RowsConfig } from './rows-config.js';
import { cachedBySelection, nameOf } from './selection.js';

type Selected = Pick<RowsConfig, 'model' | 'target' | 'typeName'>;

/** Reads the selection of a field whose value is a row, or a list of them. */
export function rowSelector({
  model,
  target,
  typeName,
}: Selected): (field: SelectedField, info: Request['info']) => RowSelection {
  return cachedBySelection(({ parentType, fieldNodes }, info, wrappers) => {
    const everything = wrappers.seesValue(parentType, nameOf(fieldNodes));
    return selectRow(model, info, { source: target.source, typeName, places: [fieldNodes], everything, wrappers });
  });
}

export function listRelation(config: RowsConfig): Relation {
  const { model, name, target } = config;
  const sizes = pageSizes(config.options, model.settings.sizes);
  const select = rowSelector(config);
  return {
    name,
    links: target.links,
    size: (args) => sizeFromArguments({ limit: args.limit }, sizes.default, sizes.max),
    plan(args, field, request) {
      const limit = readSize('limit', args.limit, sizes.max) ?? sizes.default;
      const offset = readOffset(args.offset);
      const [filter, order] = [config.filter(args, request), config.order(args)];
      const { projection, readers, mayWait, asList } = planRows([select(field, request.info)], request);
      const read = readers[0] as RowReader;
      return {
        plan: { kind: 'list', target, filter, order, limit, offset, projection },
        mayWait,
        finish: (result, parse) => asList((result as Cells[]).map((cells) => read(cells, parse))),
      };
    },
  };
}

export function oneRelation(config: Selected & Pick<RowsConfig, 'name' | 'filter' | 'order'>): Relation {
  const { name, target } = config;
  const select = rowSelector(config);
  return {
    name,
    links: target.links,
    size: () => 1,
    plan(args, field, request) {
      const [filter, order] = [config.filter(args, request), config.order(args)];
      const { projection, readers, mayWait } = planRows([select(field, request.info)], request);
      const read = readers[0] as RowReader;
      return {
        plan: { kind: 'one', target, filter, order, projection, withPosition: false },
        mayWait,
        finish: (result, parse) => (result === null ? null : read(result as Cells, parse)),
      };
    },
  };
}
