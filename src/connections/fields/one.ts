import type { Cells } from '../database/rows.js';
import { planRows } from '../loading/row-plan.js';
import { rowSelector } from '../loading/row-selection.js';
import type { Relation } from '../model/model.js';
import type { RowsConfig } from './rows-config.js';

export function oneRelation(config: Omit<RowsConfig, 'definition' | 'options'>): Relation {
  const { model, name, target, typeName, onMissing } = config;
  const select = rowSelector(model, target.source, typeName);
  return {
    name,
    links: target.links,
    size: () => 1,
    plan(args, field, request) {
      const [filter, order] = [config.filter(args, field, request), config.order(args)];
      const { projection, readers, mayWait } = planRows([select(field, request.info)], request);
      return {
        plan: { kind: 'one', target, filter, order, projection, withPosition: false },
        mayWait,
        finish(result, parse) {
          if (result === null) onMissing?.(name, request.info);
          return result && readers[0](result as Cells, parse);
        },
      };
    },
  };
}
