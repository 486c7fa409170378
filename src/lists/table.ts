/** What the readers of each format have in common. */

export interface Cell {
  text: string;
  /** `text` and `number` are as a workbook stored it. A CSV does not say what a spreadsheet made of it. */
  type: 'text' | 'number' | 'unknown';
  /** Why it cannot be an identifier. */
  fault?: Refusal;
}

/** It never quotes a value. */
export interface Refusal {
  code: string;
  message: string;
}

export interface TableRow {
  /** As a spreadsheet numbers it. */
  row: number;
  /** It may have holes. */
  cells: (Cell | undefined)[];
  hidden?: boolean;
}

/** One sheet, or one way to split a text. */
export interface Table {
  about: { format: 'csv'; encoding: string; separator: string } | { format: 'xlsx'; sheet: string };
  /** Reads from the top at each call, and leaves out empty rows. */
  rows(): AsyncGenerator<TableRow>;
}

const INVISIBLE = /[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]/g;

/** Without the spaces around it, or the unseen marks that come with pasted text, and with whole accented letters. */
export function visible(text = ''): string {
  return text.replace(INVISIBLE, '').normalize('NFC').trim();
}

export function isFilled(cell: Cell | undefined): boolean {
  return cell !== undefined && (cell.fault !== undefined || visible(cell.text) !== '');
}
