// Parses the user's SQL just enough to see which columns it compares with which values. Anything not recognized is left
// as it is and ignored, which can make a query slower but never changes its rows.

const MAX_LENGTH = 32_768;
const TOKEN = /"[^"]*"|'[^']*'|[\w$]+|[()[\]]/g;
/** Comments, escapes and dollar quotes could hide a bracket or a quote. */
const UNREADABLE = /--|\/\*|\\|\$/;
/** Next to one of these, an AND may belong to something else. */
const OTHER_USES_OF_AND = /^(or|between|case|select|with|values|table)$/i;

/** Splits a condition at its top-level ANDs. Its parameters are still `StatementWriter` placeholders. */
export function conjunctsOf(condition: string): string[] {
  const text = condition.trim();
  if (text.length > MAX_LENGTH || UNREADABLE.test(text)) return [text];
  const cuts: number[] = [];
  let depth = 0;
  let firstClose: number | undefined;
  for (const { 0: token, index } of text.matchAll(TOKEN)) {
    if (token === '(' || token === '[') depth++;
    else if (token === ')' || token === ']') {
      if (--depth === 0) firstClose ??= index;
    } else if (depth === 0 && OTHER_USES_OF_AND.test(token)) return [text];
    else if (depth === 0 && token.toLowerCase() === 'and') cuts.push(index);
  }
  if (cuts.length === 0)
    return text[0] === '(' && firstClose === text.length - 1 ? conjunctsOf(text.slice(1, -1)) : [text];
  return [-3, ...cuts].flatMap((cut, at) => conjunctsOf(text.slice(cut + 3, cuts[at])));
}

/** What a conjunct says of one column. */
export type Test =
  | { readonly kind: 'null'; readonly column: string }
  | { readonly kind: 'equal' | 'array' | 'subquery'; readonly column: string; readonly operand: string }
  | { readonly kind: 'list'; readonly column: string; readonly operands: readonly string[] };

const COLUMN = /(?:"[^"]+"\.){1,2}"[^"]+"/.source;
const PARAMETER = /\0\d+\0/.source;
const VALUE = `${PARAMETER}|\\d{1,9}|'[^']*'|true|false`;
const whole = (pattern: string): RegExp => new RegExp(`^${pattern}$`, 'i');

const EQUAL = whole(`(?:(${COLUMN})\\s*=\\s*(${VALUE})|(${VALUE})\\s*=\\s*(${COLUMN}))`);
const NULL = whole(`(${COLUMN}) is (?:not distinct from )?null`);
const LIST = whole(`(${COLUMN}) in \\(((?:${PARAMETER}, )*${PARAMETER})\\)`);
const ARRAY = whole(`(${COLUMN}) = any ?\\((${PARAMETER})\\)`);
/** An IN subquery as Drizzle writes it. Its WHERE qualifies every column, so a correlation is always visible. */
const SUBQUERY = whole(
  `(${COLUMN}) in \\((select "[^"]+" from (?:"[^"]+"\\.)?"[^"]+" where (?:${COLUMN}|${PARAMETER}|[\\s()=<>,]|\\b(?:and|or|not|in|is|null)\\b)+)\\)`,
);

export function testOf(conjunct: string): Test | undefined {
  if (conjunct.length > MAX_LENGTH) return undefined;
  const [, column, operand, leftOperand = '', rightColumn] = EQUAL.exec(conjunct) ?? [];
  if (column ?? rightColumn)
    return { kind: 'equal', column: (column ?? rightColumn) as string, operand: operand ?? leftOperand };
  for (const [kind, pattern] of [
    ['null', NULL],
    ['list', LIST],
    ['array', ARRAY],
    ['subquery', SUBQUERY],
  ] as const) {
    const [, column, operand = ''] = pattern.exec(conjunct) ?? [];
    if (!column) continue;
    if (kind !== 'list') return { kind, column, operand };
    const operands = operand.split(', ');
    return operands.length === 1 ? { kind: 'equal', column, operand } : { kind, column, operands };
  }
  return undefined;
}

const QUALIFIER = /(?:"[^"]+"\.)+(?=")/g;
const CAST = /::(?:"[^"]+"|[\w.]+)(?: varying| precision| with(?:out)? time zone)?(?:\(\d+(?:,\d+)?\))?(?:\[\])?/g;

/** Normalizes single-table SQL, so that the user's text and PostgreSQL's deparsed text usually compare equal. */
export function canonical(sql: string): string {
  return sql
    .replace(QUALIFIER, '')
    .replace(CAST, '')
    .replace(/ is distinct from null/gi, ' is not null')
    .replace(/ is not distinct from null/gi, ' is null')
    .replace(/\b(\w+)"? = '?false'?$/i, 'not $1')
    .replace(/ = '?true'?$/i, '')
    .replace(/'[^']*'|[^']+/g, (piece) =>
      piece[0] === "'" ? piece.slice(1, -1) : piece.replace(/[\s"()]/g, '').toLowerCase(),
    );
}
