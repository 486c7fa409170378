import type { RandomShape } from '../../replacement-values.js';
import { canonical } from '../../values.js';
import { integerRange } from '../catalog-parts.js';
import type { Bind, SqlColumn, Syntax } from '../dialect.js';

// Any column may hold a value of any storage class, and a comparison first turns the operand into the column's
// affinity, so that '01' would equal 1. A text is therefore looked for only in the classes that it is the spelling of.

const [LEAST, GREATEST] = integerRange(64);
const LOOKS_NUMERIC = /^\s*[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?\s*$/i;
const REAL = /^-?(0|[1-9]\d*)(\.\d+|(\.\d+)?e[-+]?\d+)$/;
const BLOB = /^\\x([0-9a-f]{2})*$/;
const TRUTH = new Map([
  ['true', '1'],
  ['false', '0'],
]);

function isInteger(text: string): boolean {
  return /^(0|-?[1-9]\d*)$/.test(text) && (text.length < 19 || (BigInt(text) >= LEAST && BigInt(text) <= GREATEST));
}

/** The SQL of the number that a text spells in this column. */
function numberIn(column: SqlColumn, text: string, bind: Bind): string | undefined {
  if (column.native === 'text') return undefined;
  if (isInteger(text)) return text;
  if (column.kind === 'boolean' && TRUTH.has(text)) return TRUTH.get(text);
  if (!REAL.test(text)) return undefined;
  const number = Number(text);
  const isOwnSpelling = text === String(number) || (text === `${number}.0` && column.native === 'none');
  return isOwnSpelling || column.kind === 'decimal' || column.kind === 'float' ? bind(number) : undefined;
}

function blobIn(column: SqlColumn, text: string): string | undefined {
  const hex = column.kind === 'binary' ? (canonical(column, text) ?? text) : text;
  return BLOB.test(hex) ? `x'${hex.slice(2)}'` : undefined;
}

/** The SQL of each stored value that is spelled so. */
function spellings(column: SqlColumn, text: string, bind: Bind): string[] {
  const number = numberIn(column, text, bind);
  if (number === text && column.native !== 'none') return [number];
  const staysText = column.native === 'text' || column.native === 'none' || !LOOKS_NUMERIC.test(text);
  return [number, blobIn(column, text), staysText ? bind(text) : undefined].filter((one) => one !== undefined);
}

function among(columns: SqlColumn[], tuples: string[][], bind: Bind, collated = false): string {
  const rows = tuples.flatMap((tuple) =>
    columns.reduce(
      (starts, column, place) => {
        const values = spellings(column, tuple[place] ?? '', bind);
        return starts.flatMap((start) => values.map((value) => (place === 0 ? value : `${start}, ${value}`)));
      },
      [''],
    ),
  );
  if (rows.length === 0) return '1 = 0';
  const list = columns.length === 1 ? rows.join(', ') : `SELECT * FROM (VALUES (${rows.join('), (')}))`;
  const isIn = (suffix: string): string => `(${columns.map(({ sql }) => sql + suffix).join(', ')}) IN (${list})`;
  // The first can use an index with the column's own collation, such as NOCASE. The second decides.
  return list.includes("'") && !collated ? `${isIn('')} AND ${isIn(' COLLATE BINARY')}` : isIn('');
}

function literal(column: SqlColumn, value: string, bind: Bind): string {
  const number = numberIn(column, value, bind);
  if (column.native === 'text') return bind(value);
  // Nothing says whether an untyped column wants 1 or '1', except the value that it has.
  if (number && column.native === 'none') return `iif(typeof(${column.sql}) = 'text', ${bind(value)}, ${number})`;
  return number ?? blobIn(column, value) ?? bind(value);
}

function random(shape: RandomShape, bind: Bind): string {
  if (shape.kind === 'binary') return `randomblob(${shape.length})`;
  const json = JSON.stringify(shape, (_, value) => (typeof value === 'bigint' ? String(value) : value));
  return `efface_random(${bind(json)})`;
}

export const syntax: Syntax = {
  locking: '',
  read: ({ sql, kind }) =>
    kind === 'boolean' ? `CASE ${sql} WHEN 1 THEN 'true' WHEN 0 THEN 'false' ELSE ${sql} END` : sql,
  bytes: ({ sql }) => `CAST(${sql} AS TEXT) COLLATE BINARY`,
  lower: (value) => `lower(${value})`,
  hasNonAscii: ({ sql }) => `length(CAST(${sql} AS TEXT)) <> octet_length(${sql})`,
  nearEmails: ({ sql }, emails, bind) => `lower(trim(${sql}, char(32, 9, 10, 11, 12, 13))) IN (${bind(emails)})`,
  position: (text, needle) => `instr(${text}, ${needle})`,
  oneOf: (text, values, bind) => `${text} IN (${bind(values)})`,
  admit: (_, value) => value,
  among,
  beyond: (columns, side, tuple, bind) => {
    const values = columns.map((column, place) => spellings(column, tuple[place] ?? '', bind)[0] ?? 'NULL');
    return `(${columns.map(({ sql }) => sql).join(', ')}) ${side} (${values.join(', ')})`;
  },
  // The left side's collation is used, as the foreign key does.
  refers: (_, parentSql, child) => `${parentSql} = ${child.sql}`,
  literal,
  random,
};
