import { UsageError } from '../errors.js';
import { csvTables } from './csv.js';
import { ENCODING_REMEDY, UNKNOWN_ENCODING } from './encoding.js';
import { findHeader, type Header, type Headings, headingsOf, type ListSubject } from './header.js';
import { LIST_LIMITS, MB, overLimit } from './limits.js';
import { type ListRow, listRows } from './rows.js';
import { type Survey, survey } from './survey.js';
import type { Table } from './table.js';
import { xlsxTables } from './xlsx/workbook.js';

export interface ListOptions {
  /** Of a CSV that is not Unicode. */
  encoding?: string;
  sheet?: string;
  /** Identifiers and their headings, where those are not the usual ones. No other column is then read. */
  columns?: Record<string, string>;
}

export interface List extends Survey {
  subject: string;
  about: Table['about'];
  header: Header;
  /** Parses from the top at each call, and holds one piece of the file's rows at a time. */
  rows(): AsyncGenerator<ListRow>;
}

type Found = { table: Table; header: Header };

/**
 * Reads a CSV or XLSX list through once, so that any fault of the file as a whole is a UsageError before anyone is
 * erased. The bytes are kept as they came: what is requested later is what was previewed, and no copy goes to disk.
 */
export async function readList(
  source: Uint8Array | AsyncIterable<Uint8Array>,
  subject: ListSubject,
  options: ListOptions = {},
): Promise<List> {
  const headings = headingsOf(subject, options.columns);
  const tables = await tablesOf(await gather(source), options);
  const { table, header } = choose(await withHeaders(tables, headings)) ?? refuseHeaderless(tables, subject);
  const names = header.columns.map(({ identifier }) => identifier);
  const twice = names.find((name, at) => names.indexOf(name) !== at);
  if (twice)
    throw new UsageError(`Two columns of the list stand for ${twice}. Remove or rename one, or choose with --column.`);
  const missing = Object.keys(options.columns ?? {}).find((name) => !names.includes(name));
  if (missing) throw new UsageError(`The list's header does not have the heading that was given for ${missing}.`);
  const rows = (): AsyncGenerator<ListRow> => listRows(table, header, headings);
  return { subject: subject.kind, about: table.about, header, rows, ...(await survey(rows())) };
}

async function gather(source: Uint8Array | AsyncIterable<Uint8Array>): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of source instanceof Uint8Array ? [source] : source) {
    size += chunk.length;
    if (size > LIST_LIMITS.fileBytes) throw overLimit(`is over ${LIST_LIMITS.fileBytes / MB} MB`);
    chunks.push(chunk);
  }
  if (size === 0) throw new UsageError('The list is empty. Give it a header, and a row for each person.');
  return Buffer.concat(chunks);
}

/** By what the file holds, as its name is often wrong. */
async function tablesOf(bytes: Buffer, { encoding, sheet }: ListOptions): Promise<Table[]> {
  const start = bytes.subarray(0, 4).toString('hex');
  if (start === '504b0304') return xlsxTables(bytes, sheet);
  if (start === 'd0cf11e0') {
    throw new UsageError(
      'The list is an old XLS workbook, or has a password. Save it as XLSX or CSV, with no password.',
    );
  }
  return csvTables(bytes, encoding);
}

async function withHeaders(tables: Table[], headings: Headings): Promise<Found[]> {
  const found: Found[] = [];
  const faults: unknown[] = [];
  for (const table of tables) {
    try {
      const header = await findHeader(table, headings);
      if (header) found.push({ table, header });
    } catch (error) {
      // With the wrong separator, good quotation marks look broken.
      if (table.about.format !== 'csv') throw error;
      faults.push(error);
    }
  }
  if (found.length === 0 && faults.length > 0) throw faults[0];
  return found;
}

function choose(found: Found[]): Found | undefined {
  const sheets = found.flatMap(({ table: { about } }) => (about.format === 'xlsx' ? [about.sheet] : []));
  if (sheets.length > 1)
    throw new UsageError(`Several sheets look like lists: ${sheets.join(', ')}. Choose with --sheet.`);
  return found.sort(({ header: a }, { header: b }) => b.columns.length - a.columns.length || b.width - a.width)[0];
}

function refuseHeaderless([table]: Table[], { kind, identifiers }: ListSubject): never {
  const undecoded = table?.about.format === 'csv' && table.about.encoding === UNKNOWN_ENCODING;
  throw new UsageError(
    `The list has no header in its first ${LIST_LIMITS.rowsToHeader} rows. Head a column with one of a ${kind}'s identifiers (${Object.keys(identifiers).join(', ')}), or name its heading with --column identifier=heading.${undecoded ? ` It is also not Unicode. ${ENCODING_REMEDY}` : ''}`,
  );
}
