import type { Cells } from '../database/rows.js';
import type { Relation } from '../model/model.js';
import type { Members } from './rows-config.js';
import { rowsPlanner } from './rows-config.js';
import { linksOf, planMembers } from './union.js';

/** One row or null. For a union, the row of the first member that has one. */
export function oneRelation(...configs: Members): Relation {
  const [{ name, onMissing }] = configs;
  const planMember = rowsPlanner(configs);
  return {
    name,
    links: linksOf(configs),
    size: () => 1,
    plan(args, field, request) {
      const { rows, parts, partOf } = planMembers(configs, (config) => planMember(config, args, field, request));
      return {
        plan: { kind: 'one', ...rows, withPosition: false },
        mayWait: parts.some((part) => part.mayWait),
        finish(result, parse) {
          if (result === null) return onMissing?.(name, request.info) ?? null;
          const [{ readers }, cells] = partOf(result as Cells);
          return readers[0](cells, parse);
        },
      };
    },
  };
}
