import { UsageError } from '../errors.js';
import { suggestion } from '../suggestion.js';
import { LIST_LIMITS } from './limits.js';
import { isFilled, type Table, type TableRow, visible } from './table.js';

export interface ListSubject {
  kind: string;
  /** From the map: each identifier's name and its column. */
  identifiers: Record<string, string>;
}

export interface Column {
  at: number;
  heading: string;
  identifier: string;
}

export interface Header {
  row: number;
  columns: Column[];
  /** How many other headings it has. */
  ignored: number;
  width: number;
}

/** Gives the identifier that a heading stands for. */
export type Headings = (text: string | undefined) => string | undefined;

const LONGEST_HEADING = 200;

const folded = (text: string): string =>
  text
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}\ufffd]/gu, '');

/** `chosen` gives identifiers their headings by hand, and then no other column is read. */
export function headingsOf({ kind, identifiers }: ListSubject, chosen: Record<string, string> = {}): Headings {
  const names = Object.keys(identifiers);
  const unknown = Object.keys(chosen).find((name) => !names.includes(name));
  if (unknown !== undefined)
    throw new UsageError(`A ${kind} has no identifier ${unknown}.${suggestion(unknown, names)}`);
  const spellings = (name: string): string[] => [
    identifiers[name] ?? '',
    kind + name,
    ...(name === 'email' ? ['email address'] : []),
  ];
  // An identifier's own name comes last, and so wins over another's column.
  const usual = [
    ...names.flatMap((name) => spellings(name).map((text) => [name, text])),
    ...names.map((name) => [name, name]),
  ];
  const pairs = Object.keys(chosen).length > 0 ? Object.entries(chosen) : usual;
  const known = new Map(pairs.map(([name = '', text = '']) => [folded(text), name]));
  known.delete('');
  // An address such as e@mail is a value, although it folds to a name.
  return (text = '') => (text.length > LONGEST_HEADING || text.includes('@') ? undefined : known.get(folded(text)));
}

export function columnsIn({ cells }: TableRow, headings: Headings): Column[] {
  return cells.flatMap((cell, at) => {
    const identifier = headings(cell?.text);
    return identifier ? [{ at, heading: visible(cell?.text), identifier }] : [];
  });
}

/** Whether a heading stands where an identifier should. In any other column, "email" may be a mere answer. */
export function hasHeading({ cells }: TableRow, { columns }: Header, headings: Headings): boolean {
  return columns.some(({ at }) => headings(cells[at]?.text));
}

/** The first row that names an identifier, unless the next row shows it to have been a title. */
export async function findHeader(table: Table, headings: Headings): Promise<Header | undefined> {
  let header: Header | undefined;
  let seen = 0;
  for await (const row of table.rows()) {
    if (header && !hasHeading(row, header, headings)) break;
    if (++seen > LIST_LIMITS.rowsToHeader) break;
    const columns = columnsIn(row, headings);
    if (columns.length === 0) continue;
    header = {
      row: row.row,
      columns,
      ignored: row.cells.filter(isFilled).length - columns.length,
      width: row.cells.length,
    };
  }
  return header;
}
