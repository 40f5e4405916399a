import { isSQLWrapper } from 'drizzle-orm';
import type { Bound } from '../keyset/window.js';
import type { Field } from '../tables/field.js';
import { DeferredSql, type Fragment, type Renderer } from '../tables/fragment.js';
import type { Read } from './compile.js';
import { ColumnValue } from './parameters.js';
import type { ChildPlan, Projection, ReadPlan } from './plan.js';
import { needsWrapping } from './rows/seek.js';

/**
 * The cache key of a read: it separates what determines the SQL text from what only fills parameters. Everything the
 * compiler looks at must be in `tokens`, or be an input that it inspects through `StatementWriter.derive`.
 */
export class Shape {
  /** Two reads whose tokens are identical, one by one, get the same text. */
  readonly tokens: unknown[] = [];
  /** The fragments, cursors and parent keys that parameters come from. */
  readonly inputs: object[] = [];
  readonly plans: ReadPlan[] = [];
  readonly #renderer: Renderer;

  constructor({ plan, parents, rowBudget }: Read, renderer: Renderer) {
    this.#renderer = renderer;
    this.tokens.push(renderer, rowBudget, parents === undefined);
    if (parents) this.inputs.push(parents);
    this.#plan(plan);
  }

  equals(tokens: readonly unknown[]): boolean {
    const own = this.tokens;
    if (own.length !== tokens.length) return false;
    for (let at = 0; at < own.length; at++) if (own[at] !== tokens[at]) return false;
    return true;
  }

  #plan(plan: ChildPlan): void {
    const { tokens } = this;
    tokens.push(plan.kind);
    if (plan.kind === 'value') {
      this.#field(plan.field);
      return;
    }
    const { target, filter, order, onlyIf, members } = plan;
    this.plans.push(plan);
    // A union's members are created per request, so its statement never matches a cached one.
    tokens.push(
      members,
      order,
      onlyIf?.field,
      onlyIf?.index,
      target.source,
      target.bridge,
      target.links.length,
      filter.length,
    );
    for (const link of target.links) tokens.push(link.parent, link.child);
    for (const fragment of target.call ? [target.call, ...filter] : filter) this.#fragment(fragment);
    if (plan.kind === 'aggregate') {
      tokens.push(plan.limit, plan.offset, plan.aggregates.length);
      for (const each of plan.aggregates)
        tokens.push(each.function, each.distinct, each.transport, each.fields.length, ...each.fields);
      if (plan.list) this.#plan(plan.list);
      tokens.push(plan.list === undefined);
      return;
    }
    if (plan.kind === 'one') tokens.push(plan.withPosition);
    else if (plan.kind === 'list') tokens.push(plan.limit, plan.offset, plan.isMetered);
    else {
      const { window, aggregates = [] } = plan;
      tokens.push(
        plan.needs,
        plan.maxCount,
        plan.radius,
        window.backward,
        window.offset,
        window.size,
        window.keep,
        aggregates.length,
      );
      this.#bound(window.near);
      this.#bound(window.far);
      for (const field of aggregates) this.#field(field);
    }
    this.#projection(plan.projection);
  }

  #projection({ fields, exact, children }: Projection): void {
    this.tokens.push(fields.length, exact.length, children.length, ...exact);
    for (const field of fields) this.#field(field);
    for (const child of children) this.#plan(child);
  }

  /** A computed field is created per request, so it is compared by its SQL and not by identity. */
  #field(field: Field): void {
    this.tokens.push(field.fromItem.relation ? field : field.transport, 'codec' in field.decoder && field.decoder);
    if (!field.fromItem.relation) this.#fragment(this.#renderer.renderOnce(field.expression));
  }

  #bound(bound: Bound | undefined): void {
    this.tokens.push(bound?.argument);
    if (!bound) return;
    this.inputs.push(bound);
    for (const text of bound.position) this.tokens.push(text === null ? null : needsWrapping(text));
  }

  #fragment(fragment: Fragment): void {
    const { tokens, inputs } = this;
    const { parts, values } = fragment;
    tokens.push(parts.length);
    for (const part of parts) tokens.push(part);
    if (values.length === 0) return;
    // A repeated fragment reuses its parameter numbers, which changes the text.
    tokens.push(inputs.indexOf(fragment));
    inputs.push(fragment);
    for (const given of values) {
      const value = given instanceof ColumnValue ? given.value : given;
      if (given instanceof ColumnValue) tokens.push(given.field, given.convert, given.subject);
      if (value instanceof DeferredSql) tokens.push(...(value.key ?? [value]));
      else tokens.push(isSQLWrapper(value) ? value : 'value');
    }
  }
}
