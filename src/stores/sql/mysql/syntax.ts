import { isMoment, type RandomShape } from '../../replacement-values.js';
import { canonical } from '../../values.js';
import type { Bind, SqlColumn, Syntax } from '../dialect.js';

// MySQL turns a string into a number to compare it with one, and its collations ignore case, accents and padding.
// So numbers are checked and written as numbers, and a text's index narrows while its bytes decide.

const ENTROPY = 'UNHEX(SHA2(CONCAT(UUID(), RAND(), RAND()), 256))';
const NON_ASCII = /[\x80-\uffff]/;
const MOST_DIGITS = 65;

function read({ sql, kind, native }: SqlColumn): string {
  if (kind === 'binary') return `CONCAT('\\\\x', LOWER(HEX(${sql})))`;
  if (kind === 'boolean')
    return `CASE ${sql} + 0 WHEN 1 THEN 'true' WHEN 0 THEN 'false' ELSE CAST(${sql} + 0 AS CHAR) END`;
  // Adding zero drops ZEROFILL's padding, and makes a FLOAT show every digit that it has.
  if (kind === 'float') return `CAST(${sql} + 0e0 AS CHAR)`;
  return `CAST(${sql}${kind === 'integer' || native === 'decimal' ? ' + 0' : ''} AS CHAR)`;
}

function bytes(column: SqlColumn): string {
  return `CAST(${column.charset?.startsWith('utf8') ? column.sql : read(column)} AS BINARY)`;
}

function admit(column: SqlColumn, value: string): string | undefined {
  switch (column.kind) {
    case 'boolean':
      return value === 'true' ? '1' : value === 'false' ? '0' : canonical({ ...column, kind: 'integer' }, value);
    case 'decimal':
      return value.replace(/\D/g, '').length <= MOST_DIGITS ? canonical(column, value) : undefined;
    case 'float':
      return canonical(column, value) && Number.isFinite(Number(value)) ? Number(value).toExponential() : undefined;
    case 'date':
    case 'timestamp': {
      const moment = inUtc(value);
      return column.kind === 'date' && /^.{10}.*[1-9]/.test(moment ?? '') ? undefined : moment;
    }
    case 'enum':
      return value;
    default:
      return canonical(column, value);
  }
}

/** Old data may have a zero month or day. An offset is taken off, since few releases read one. */
function inUtc(text: string): string | undefined {
  if (/^\d{4}-(00-\d\d|\d\d-00)( 00:00:00(\.0+)?)?$/.test(text)) return text;
  if (!isMoment(text)) return undefined;
  const [, local, fraction = '', zone] = /^(.{16,19}?)(\.\d+)?(Z|[-+][\d:]+)$/.exec(text) ?? [];
  if (!local || !zone) return text.replace('T', ' ');
  const offset = zone === 'Z' ? zone : `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : '00'}`;
  return new Date(local.replace(' ', 'T') + offset).toISOString().slice(0, 19).replace('T', ' ') + fraction;
}

/** An admitted value, as the column's own type. */
function typed(column: SqlColumn, value: string, bind: Bind): string {
  if (['integer', 'boolean', 'decimal', 'float'].includes(column.kind)) return value;
  return column.kind === 'binary' ? `x'${value.slice(2)}'` : bind(value);
}

/** Within a row, a text is compared with a column of another character set as it is, unconverted. */
function converted(column: SqlColumn, value: string, bind: Bind): string {
  const { charset, collation } = column;
  if (!charset || charset.startsWith('utf8')) return typed(column, value, bind);
  return `CONVERT(${bind(value)} USING ${charset}) COLLATE ${collation}`;
}

const decidesByBytes = (column: SqlColumn): boolean => ['text', 'enum', 'json', 'other'].includes(column.kind);

/** Comparing a column with a character that its character set lacks is an error. */
function canCompare(column: SqlColumn, value: string): boolean {
  if (column.kind === 'json' || column.kind === 'other') return false;
  if (!column.charset || /^utf(8mb4|16|32)/.test(column.charset) || !NON_ASCII.test(value)) return true;
  if (/^(utf8|ucs2)/.test(column.charset)) return !/[\ud800-\udfff]/.test(value);
  return column.charset === 'latin1' && !/[\x80-\x9f\u0100-\uffff]/.test(value);
}

function among(columns: SqlColumn[], tuples: string[][], bind: Bind, collated = false): string {
  const places = columns.map((column, at) => ({ column, at }));
  const isIn = (chosen: typeof places, operand: (column: SqlColumn) => string, spell: typeof typed): string => {
    const rows = tuples.map((tuple) => chosen.map(({ column, at }) => spell(column, tuple[at] ?? '', bind)).join(', '));
    const list = chosen.length === 1 ? rows.join(', ') : `(${rows.join('), (')})`;
    return `(${chosen.map(({ column }) => operand(column)).join(', ')}) IN (${list})`;
  };
  const comparable = places.filter(
    ({ column, at }) => !decidesByBytes(column) || tuples.every((tuple) => canCompare(column, tuple[at] ?? '')),
  );
  // A lone tuple goes column by column: MariaDB finds no index for it as a row.
  const groups = tuples.length === 1 ? comparable.map((place) => [place]) : [comparable];
  const tests = groups.filter(({ length }) => length > 0).map((group) => isIn(group, ({ sql }) => sql, converted));
  const deciding = (column: SqlColumn): string => (decidesByBytes(column) ? bytes(column) : column.sql);
  if (collated && comparable.length === columns.length) return tests.join(' AND ');
  if (columns.some(decidesByBytes)) tests.push(isIn(places, deciding, typed));
  return tests.join(' AND ');
}

function literal(column: SqlColumn, value: string, bind: Bind): string {
  const admitted = admit(column, value);
  return admitted === undefined ? bind(value) : typed(column, admitted, bind);
}

/** Spelled out, because a comparison of rows uses no index. */
function beyond(columns: SqlColumn[], side: '>' | '<=', tuple: string[], bind: Bind): string {
  return columns.reduceRight((rest, column, place) => {
    const value = literal(column, tuple[place] ?? '', bind);
    return rest
      ? `(${column.sql} ${side[0]} ${value} OR ${column.sql} = ${value} AND ${rest})`
      : `${column.sql} ${side} ${value}`;
  }, '');
}

function random(shape: RandomShape, bind: Bind): string {
  switch (shape.kind) {
    case 'text':
      return `CONCAT(LOWER(REPLACE(REPLACE(LEFT(TO_BASE64(${ENTROPY}), ${shape.length}), '+', '0'), '/', '1')), ${bind(shape.suffix)})`;
    case 'integer':
      return `${shape.least} + CAST(CONV(HEX(LEFT(${ENTROPY}, 8)), 16, 10) AS UNSIGNED) % ${shape.span}`;
    case 'binary':
      return `LEFT(${ENTROPY}, ${shape.length})`;
    case 'uuid':
      return `INSERT(INSERT(HEX(LEFT(${ENTROPY}, 16)), 13, 1, '4'), 17, 1, '8')`;
  }
}

export const syntax: Syntax = {
  locking: ' FOR UPDATE',
  read,
  bytes,
  lower: (value) => `CAST(LOWER(CONVERT(${value} USING latin1)) AS BINARY)`,
  hasNonAscii: (column) => `LENGTH(${read(column)}) <> CHAR_LENGTH(${read(column)})`,
  nearEmails: (column, emails, bind) => {
    // TRIM takes only spaces, so a value with a tab or a line break at an end is a candidate too.
    const trimmed = `TRIM(${read(column)})`;
    const ends = [trimmed, `RIGHT(${trimmed}, 1)`].map((end) => `ASCII(${end}) BETWEEN 9 AND 13`);
    return [`CAST(LOWER(${trimmed}) AS BINARY) IN (${bind(emails)})`, ...ends].join(' OR ');
  },
  position: (text, needle) => `INSTR(${text}, ${needle})`,
  oneOf: (text, values, bind) => `${text} IN (${bind(values)})`,
  admit,
  among,
  beyond,
  refers: (_, parentSql, child) => `${parentSql} = ${child.sql}`,
  literal,
  random,
};
