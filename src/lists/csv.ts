import { pipeline, Readable } from 'node:stream';
import { CsvError, parse } from 'csv-parse';
import { UsageError } from '../errors.js';
import { decode, encodingOf, UNKNOWN_ENCODING } from './encoding.js';
import { LIST_LIMITS, overLimit } from './limits.js';
import { type Cell, isFilled, type Table, type TableRow } from './table.js';

const SEPARATORS = [',', ';', '\t', '|'];

/** The text split by each separator that it may have. The header tells which is right. */
export function csvTables(bytes: Buffer, givenEncoding?: string): Table[] {
  const encoding = encodingOf(bytes, givenEncoding);
  const [start = ''] = decode(bytes, encoding);
  const declared = /^"?sep=(.)"?[\r\n]/i.exec(start)?.[1];
  // In East Asian code pages, the byte of | is also half of many characters.
  const usable = (separator: string): boolean => separator !== '|' || encoding !== UNKNOWN_ENCODING;
  const possible = SEPARATORS.filter(
    (separator) => separator === ',' || (start.includes(separator) && usable(separator)),
  );
  return (declared ? [declared] : possible).map((separator) => ({
    about: { format: 'csv', encoding, separator },
    rows: () => rowsOf(decode(bytes, encoding), separator),
  }));
}

/** Empty fields count towards no limit of the parser's, so a line of separators alone is caught here. */
function* bounded(text: Iterable<string>): Generator<string> {
  let line = 0;
  for (const chunk of text) {
    const end = Math.max(chunk.lastIndexOf('\n'), chunk.lastIndexOf('\r'));
    line = end < 0 ? line + chunk.length : chunk.length - end;
    if (line > LIST_LIMITS.rowBytes) throw overLimit('has a row of over 1 MB');
    // Old programs end a file with Ctrl-Z.
    if (chunk) yield chunk.replaceAll('\x1a', '');
  }
}

async function* rowsOf(text: Iterable<string>, delimiter: string): AsyncGenerator<TableRow> {
  const parser = parse({
    delimiter,
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_column_count: true,
    relax_quotes: true,
    ltrim: true,
    max_record_size: LIST_LIMITS.rowBytes,
  });
  let row = 0;
  try {
    // The pipeline's error reaches us through the parser.
    for await (const fields of pipeline(Readable.from(bounded(text)), parser, () => {}) as AsyncIterable<string[]>) {
      row += 1;
      if (row > LIST_LIMITS.lines) throw overLimit(`has over ${LIST_LIMITS.lines} lines`);
      if (fields.length > LIST_LIMITS.columns) throw overLimit(`has over ${LIST_LIMITS.columns} columns`);
      // The parser leaves the opening quote on a field that was closed by some later field's.
      if (fields.some((field) => field.startsWith('"') && /[\r\n]/.test(field))) throw openQuote(row);
      const cells = fields.map((text): Cell => ({ text, type: 'unknown' }));
      if (cells.some(isFilled)) yield { row, cells };
    }
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    // Its own message quotes the field.
    throw openQuote(Number(error.records) + 1);
  }
}

function openQuote(row: number): UsageError {
  return new UsageError(`Row ${row} of the list opens a quotation mark and does not close it. Close or remove it.`);
}
