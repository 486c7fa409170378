import { BYTE_ORDER_MARK, type Cell, csvLine } from '../../reports/csv.js';
import { parseJson } from '../../stores/json-path.js';
import type { Row, Value } from '../../stores/rows.js';
import type { Column } from '../../stores/schema.js';

export interface Heading extends Pick<Column, 'name' | 'kind' | 'array'> {
  /** A field of a document. Its value is JSON, and null where the document lacks it. */
  member?: boolean;
}

const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?$/i;
const isNumeric = ({ kind, array }: Heading): boolean => !array && ['integer', 'decimal', 'float'].includes(kind);

/** Numbers keep the store's own digits, so none is rounded. */
function jsonValue(column: Heading, value: Value): string {
  if (value === null) return 'null';
  const isJson = (column.array || column.kind === 'json') && parseJson(value) !== undefined;
  const isBoolean = column.kind === 'boolean' && /^(true|false)$/.test(value);
  return isJson || isBoolean || (isNumeric(column) && NUMBER.test(value)) ? value : JSON.stringify(value);
}

export async function* asJson(columns: Heading[], pages: AsyncIterable<Row[]>): AsyncGenerator<string> {
  const line = (row: Row): string =>
    columns
      .flatMap((column, at) =>
        column.member && !row[at] ? [] : `${JSON.stringify(column.name)}: ${jsonValue(column, row[at] ?? null)}`,
      )
      .join(', ');
  let separator = '\n';
  yield '[';
  for await (const page of pages) {
    if (page.length === 0) continue;
    yield separator + page.map((row) => `  {${line(row)}}`).join(',\n');
    separator = ',\n';
  }
  yield '\n]\n';
}

/** A number that a spreadsheet would round goes as text. */
function csvCell(column: Heading, value: Value): Cell {
  if (value === null || (column.member && value === 'null')) return undefined;
  if (column.member && value.startsWith('"')) return JSON.parse(value) as string;
  return (isNumeric(column) || column.member) && NUMBER.test(value) && value.replace(/\D/g, '').length <= 15
    ? Number(value)
    : value;
}

export async function* asCsv(columns: Heading[], pages: AsyncIterable<Row[]>): AsyncGenerator<string> {
  yield BYTE_ORDER_MARK + csvLine(columns.map(({ name }) => name));
  for await (const page of pages)
    yield page.map((row) => csvLine(columns.map((column, at) => csvCell(column, row[at] ?? null)))).join('');
}
