export const WRONG_ROWS = 'wrong rows';

/** Goes to standard error, so that standard output is the Markdown alone. */
export function progress(line: string): void {
  const seconds = Math.floor(process.uptime());
  console.error(`[${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, '0')}] ${line}`);
}

export function count(value: number): string {
  return Math.round(value).toLocaleString('en-US');
}

/** Whole from 100 up, and with more decimals below. */
export function figure(value: number): string {
  return value >= 100 ? count(value) : value.toFixed(value >= 10 ? 1 : 2);
}

export function megabytes(bytes: number): string {
  return count(bytes / 1e6);
}

/** The first `labels` columns are aligned left, and the others right. */
export function table(head: readonly string[], rows: readonly (readonly string[])[], labels = 1): string {
  const line = (cells: readonly string[]): string => `| ${head.map((_, index) => cells[index] ?? '').join(' | ')} |`;
  const rule = `|${head.map((_, index) => (index < labels ? '---' : '--:')).join('|')}|`;
  return [line(head), rule, ...rows.map(line)].join('\n');
}
