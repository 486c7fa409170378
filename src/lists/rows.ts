import { createHash } from 'node:crypto';
import { setImmediate as letOthersRun } from 'node:timers/promises';
import { UsageError } from '../errors.js';
import { foldEmail } from '../stores/values.js';
import { ENCODING_REMEDY, UNKNOWN_ENCODING } from './encoding.js';
import { columnsIn, type Header, type Headings, hasHeading } from './header.js';
import { LIST_LIMITS, overLimit } from './limits.js';
import { isFilled, type Refusal, type Table, type TableRow, visible } from './table.js';
import { identifierIn, TOTAL } from './values.js';

export type ListRow =
  | { row: number; kind: 'person'; identifiers: Record<string, string>; digest: string }
  | { row: number; kind: 'repeat'; of: number }
  | { row: number; kind: 'refused'; problem: Refusal };

const HIDDEN: Refusal = {
  code: 'hidden_row',
  message: 'The row is hidden or filtered out, so it may not be meant. Show it, or delete it.',
};
const TOO_WIDE: Refusal = {
  code: 'bad_row',
  message:
    'It has more cells than the header, so its columns may have slipped. Quote any value with a separator in it.',
};
const NO_IDENTIFIER: Refusal = { code: 'no_identifier', message: 'It has no identifier. Add one, or remove the row.' };

const ROWS_AT_A_STRETCH = 1000;

/** Around a list that was copied from a chat. */
const CODE_FENCE = /^\s*```\w*\s*$/;

const NOT_A_PERSON =
  /^((grand |sub-?)?(total|totals|sum|summe|gesamt|count|합계|合計|合计)( *:.*| +\d+.*)?|\(?\d+ (rows?|records?)\b.*|[-=+|_ ]{3,}|# .*)$/i;

export async function* listRows(table: Table, header: Header, headings: Headings): AsyncGenerator<ListRow> {
  const { about } = table;
  const undecoded = about.format === 'csv' && about.encoding === UNKNOWN_ENCODING;
  const layout = ({ columns }: Pick<Header, 'columns'>): string =>
    columns.map(({ at, identifier }) => at + identifier).join();
  const firstRowOf = new Map<string, number>();
  let count = 0;
  for await (const line of table.rows()) {
    const { row, cells } = line;
    if (row <= header.row || CODE_FENCE.test(cells[0]?.text ?? '')) continue;
    if (hasHeading(line, header, headings)) {
      // As when exports are joined end to end.
      if (layout({ columns: columnsIn(line, headings) }) === layout(header)) continue;
      throw new UsageError(
        `Rows ${header.row} and ${row} of the list both look like headers, and differ. Keep one table in a list.`,
      );
    }
    if (++count > LIST_LIMITS.rows) throw overLimit(`has over ${LIST_LIMITS.rows} rows`);
    // The bytes are in memory, so nothing else here would let a server answer its other callers.
    if (count % ROWS_AT_A_STRETCH === 0) await letOthersRun();
    const unread = undecoded && header.columns.find(({ at }) => cells[at]?.text.includes('\ufffd'));
    if (unread) {
      throw new UsageError(
        `The list is not Unicode, and the ${unread.identifier} in row ${row} reads differently in each code page. ${ENCODING_REMEDY}`,
      );
    }
    const read = rowFault(line, header, about.format) ?? identifiersIn(line, header);
    if ('code' in read) {
      yield { row, kind: 'refused', problem: read };
      continue;
    }
    const digest = digestOf(read.identifiers);
    const first = firstRowOf.get(digest);
    if (first === undefined) firstRowOf.set(digest, row);
    yield first === undefined
      ? { row, kind: 'person', identifiers: read.identifiers, digest }
      : { row, kind: 'repeat', of: first };
  }
}

function rowFault({ cells, hidden }: TableRow, { width }: Header, format: string): Refusal | undefined {
  if (hidden) return HIDDEN;
  if (NOT_A_PERSON.test(visible(cells.find(isFilled)?.text))) return TOTAL;
  // In a workbook a cell cannot slip, and a note beside the table does no harm.
  return format === 'csv' && cells.slice(width).some(isFilled) ? TOO_WIDE : undefined;
}

function identifiersIn({ cells }: TableRow, { columns }: Header): { identifiers: Record<string, string> } | Refusal {
  const entries: [string, string][] = [];
  for (const { at, identifier } of columns) {
    const value = identifierIn(cells[at], identifier);
    if (typeof value === 'object') return { code: value.code, message: `${identifier}: ${value.message}` };
    if (value !== undefined) entries.push([identifier, value]);
  }
  if (entries.length === 0) return NO_IDENTIFIER;
  return { identifiers: Object.fromEntries(entries.sort(([left], [right]) => (left < right ? -1 : 1))) };
}

/** It has no key, so a guess at an address could be checked against it. It never leaves this process. */
function digestOf(identifiers: Record<string, string>): string {
  const exact = Object.entries(identifiers).map(([name, value]) => [name, name === 'email' ? foldEmail(value) : value]);
  return createHash('sha256').update(JSON.stringify(exact)).digest().toString('base64url', 0, 18);
}
