export type Cell = string | number | undefined;

/** Without it, Excel reads the file in the system's old encoding. */
export const BYTE_ORDER_MARK = '\uFEFF';

/** What a spreadsheet would run as a formula, or turn into a number, a date or a truth value. */
const NOT_READ_AS_TEXT =
  /^[\s\p{Cc}\p{Cf}]*[=+\-@＝＋－＠]|^['\t\r\n]|^\s*(?:[($€£]?\.?\d[\d\s.,:/%)-]*(?:e[+-]?\d+)?|true|false)\s*$/iu;

/** A date is written as a date. Text that a spreadsheet would take for anything else gets a leading apostrophe. */
export function csvLine(cells: readonly (Cell | Date)[]): string {
  return `${cells.map(field).join(',')}\r\n`;
}

function field(cell: Cell | Date): string {
  if (cell instanceof Date) return cell.toISOString().slice(0, 10);
  if (typeof cell !== 'string') return String(cell ?? '');
  // Where the separator is a semicolon or a tab, a spreadsheet starts a new cell there, even within these quotes.
  const guarded = cell.replace(/([;\t\r\n][ "]*)(?=[=+\-@＝＋－＠])/g, "$1'");
  return `"${NOT_READ_AS_TEXT.test(cell) ? "'" : ''}${guarded.replaceAll('"', '""')}"`;
}
