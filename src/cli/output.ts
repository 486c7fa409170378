import type { Problem } from '../problem.js';

// Standard output holds a command's result and nothing else. Progress and logs go to standard error.

export function print(text: string): void {
  process.stdout.write(`${printable(text)}\n`);
}

export function printJson(value: unknown): void {
  process.stdout.write(`${JSON.stringify(value, null, 2)}\n`);
}

/** The value itself under `--json`, and otherwise what `describe` makes of it. */
export function printResult<Value>(
  options: { json?: boolean },
  value: Value,
  describe: (value: Value) => string,
): void {
  if (options.json) printJson(value);
  else print(describe(value));
}

export function note(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

/** Aligns rows of cells in columns. */
export function table(rows: readonly (readonly (string | number | undefined)[])[]): string {
  const cells = rows.map((row) => row.map((cell) => String(cell ?? '').replace(/[\t\r\n]+/g, ' ')));
  const widths: number[] = [];
  for (const row of cells) for (const [at, cell] of row.entries()) widths[at] = Math.max(widths[at] ?? 0, cell.length);
  const line = (row: string[]): string => row.map((cell, at) => cell.padEnd(widths[at] ?? 0)).join('  ');
  return cells.map((row) => line(row).trimEnd()).join('\n');
}

export function indent(text: string, by = 2): string {
  return text.replace(/^(?=.)/gm, ' '.repeat(by));
}

export function describeProblem({ code, store, table, column, message, fix }: Problem): string {
  const place = [store, table, column].filter(Boolean).join('.');
  return `${code}${place && ` (${place})`}: ${message}${fix ? `\n${indent(fix, 4)}` : ''}`;
}

/** Reasons and names come from other people, and must not steer the terminal. */
function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]/gu, '\uFFFD');
}
