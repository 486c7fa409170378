import { stringify } from 'lossless-json';
import { EVERY, parseJson, parsePath, type Step } from '../../json-path.js';
import { isMoment, type RandomShape } from '../../replacement-values.js';
import { canonical } from '../../values.js';
import type { Bind, SqlColumn, Syntax } from '../dialect.js';
import { ROW_ADDRESS } from './columns.js';

/** Up to this many values are each put to a GIN index. */
const MOST_CONTAINMENTS = 10;
/** An index on several columns is searched once for every combination of their values. */
const MOST_COMBINATIONS = 20_000;
const ENTROPY = 'sha256(uuid_send(gen_random_uuid()))';

/** Compared as itself. Other types are compared by their text, which no value can make fail. */
function isTyped(column: SqlColumn): boolean {
  if (column.array) return false;
  if (column.kind === 'text') return /^(text|"?varchar"?|bpchar|.*\.citext)$/.test(column.native);
  return !['float', 'json', 'other'].includes(column.kind) || ROW_ADDRESS.includes(column);
}

function text(column: SqlColumn): string {
  if (column.array) {
    const isJsonAlready = ['integer', 'decimal', 'boolean'].includes(column.kind);
    return `to_json(${column.sql}${isJsonAlready ? '' : '::text[]'})::text`;
  }
  // A cast to text would add a mask.
  return column.native === 'inet' ? `abbrev(${column.sql})` : `${column.sql}::text`;
}

const bytes = (column: SqlColumn): string => `(${text(column)} COLLATE "C")`;

/** What must equal a value, each with the value's type: first what an index can find, then what decides. */
function operands(column: SqlColumn, collated: boolean): { sql: string; type: string }[] {
  const exact = { sql: bytes(column), type: 'text' };
  if (!isTyped(column)) return [exact];
  const typed = { sql: `${column.sql}::${column.native}`, type: column.native };
  return column.loose && !collated ? [typed, exact] : [typed];
}

function admit(column: SqlColumn, value: string): string | undefined {
  if (value.includes('\0')) return undefined;
  if (!isTyped(column)) return value;
  if (column.kind === 'decimal' && /^(NaN|-?Infinity)$/.test(value)) return value;
  if (column.kind !== 'date' && column.kind !== 'timestamp') return canonical(column, value);
  // A cast would drop the time or the offset, and so match a different moment.
  const dropped = column.kind === 'date' ? /^.{10}.*[1-9]/ : column.native === 'timestamptz' ? /$^/ : /:.*[-+].*[1-9]/;
  const isValid = /^-?infinity$/.test(value) || isMoment(value.replace(/ BC$/, '').replace(/^\d{5}-/, '2000-'));
  return isValid && !dropped.test(value) ? value : undefined;
}

function among(columns: SqlColumn[], tuples: string[][], bind: Bind, collated = false): string {
  const valuesAt = (place: number): string[] => tuples.map((tuple) => tuple[place] ?? '');
  const isAny = (column: SqlColumn, values: string[]): string[] =>
    operands(column, collated).map(({ sql, type }) => `${sql} = ANY(${bind(values)}::${type}[])`);
  if (columns.length === 1) return columns.flatMap((column) => isAny(column, valuesAt(0))).join(' AND ');

  let combinations = 1;
  const narrowing = columns.flatMap((column, place) => {
    const values = [...new Set(valuesAt(place))];
    if (place > 0 && values.length > 1 && combinations * values.length > MOST_COMBINATIONS) return [];
    combinations *= values.length;
    return isAny(column, values);
  });
  const pairs = columns.flatMap((column, place) =>
    operands(column, collated)
      .slice(-1)
      .map(({ sql, type }) => ({ sql, values: `${bind(valuesAt(place))}::${type}[]` })),
  );
  const [left, right] = [pairs.map(({ sql }) => sql), pairs.map(({ values }) => values)];
  // IS TRUE keeps it a hashed look-up. As a join, a poor estimate could compare every row with every tuple.
  return [...narrowing, `((${left.join(', ')}) IN (SELECT * FROM unnest(${right.join(', ')}))) IS TRUE`].join(' AND ');
}

function nearElements(column: SqlColumn, values: string[], path: string, bind: Bind): string | undefined {
  if (column.array) {
    const element = { ...column, array: false };
    if (!isTyped(element) || path !== '$') return undefined;
    const admitted = values.flatMap((value) => admit(element, value) ?? []);
    return `${column.sql}::${column.native}[] && ${bind(admitted)}::${column.native}[]`;
  }
  if (column.native !== 'jsonb') return undefined;
  const steps = parsePath(path) ?? [];
  const storable = values.filter((value) => !value.includes('\0') && !/\p{Surrogate}/u.test(value));
  if (storable.length <= MOST_CONTAINMENTS) {
    const scalars = storable.flatMap((value) => [
      JSON.stringify(value),
      ...(/^-?(0|[1-9]\d*)(\.\d+)?$/.test(value) ? [value] : []),
    ]);
    const documents = scalars.flatMap((scalar) => [scalar, `[${scalar}]`]).map((leaf) => steps.reduceRight(wrap, leaf));
    return `${column.sql} @> ANY(${bind(documents)}::jsonb[])`;
  }
  const lax = `$${steps.map((step) => (step === EVERY ? '[*]' : `.${JSON.stringify(step)}`)).join('')}[*]`;
  const found = `jsonb_path_query(${column.sql}, ${bind(lax)}::jsonpath) efface_found`;
  return `EXISTS (SELECT FROM ${found} WHERE efface_found #>> '{}' = ANY(${bind(storable)}::text[]))`;
}

function wrap(json: string, step: Step): string {
  return step === EVERY ? `[${json}]` : `{${JSON.stringify(step)}:${json}}`;
}

/** With no cast, so that a value that is too long is refused and not cut short. */
function literal(column: SqlColumn, value: string, bind: Bind): string {
  const elements = column.array ? parseJson(value) : undefined;
  if (Array.isArray(elements)) return bind(arrayLiteral(elements));
  return bind(column.kind === 'binary' ? (canonical(column, value) ?? value) : value);
}

function arrayLiteral(node: unknown): string {
  if (Array.isArray(node)) return `{${node.map(arrayLiteral).join(',')}}`;
  if (node === null) return 'NULL';
  const element = typeof node === 'object' ? (stringify(node) ?? '') : String(node);
  return `"${element.replace(/["\\]/g, '\\$&')}"`;
}

function random(shape: RandomShape, bind: Bind): string {
  switch (shape.kind) {
    case 'text':
      return `lower(translate(left(encode(${ENTROPY}, 'base64'), ${shape.length}), '+/', '01') COLLATE "C") || ${bind(shape.suffix)}`;
    case 'integer':
      return `${shape.least} + floor(random() * ${shape.span})::int8`;
    case 'binary':
      return `substr(${ENTROPY}, 1, ${shape.length})`;
    case 'uuid':
      return 'gen_random_uuid()';
  }
}

export const syntax: Syntax = {
  locking: '',
  // The driver hands over every value as the server printed it, which for these is the canonical text already.
  read: (column) => (isTyped(column) && !column.loose && column.kind !== 'boolean' ? column.sql : text(column)),
  bytes,
  lower: (value) => `lower(${value})`,
  hasNonAscii: (column) =>
    column.charset === 'UTF8'
      ? `octet_length(${text(column)}) <> length(${text(column)})`
      : `${bytes(column)} ~ E'[^\\\\x01-\\\\x7f]'`,
  nearEmails: (column, emails, bind) =>
    `lower(btrim(${bytes(column)}, E' \\t\\n\\r\\f\\x0b')) = ANY(${bind(emails)}::text[])`,
  nearElements,
  position: (haystack, needle) => `strpos(${haystack}, ${needle})`,
  oneOf: (value, values, bind) => `${value} = ANY(${bind(values)}::text[])`,
  admit,
  among,
  beyond: (columns, side, tuple, bind) => {
    const values = columns.map((column, place) => `${literal(column, tuple[place] ?? '', bind)}::${typeOf(column)}`);
    return `(${columns.map((column) => `${column.sql}::${typeOf(column)}`).join(', ')}) ${side} (${values.join(', ')})`;
  },
  refers: (parent, parentSql, child) => {
    const collation = parent.collation && parent.collation !== child.collation ? ` COLLATE ${parent.collation}` : '';
    const type = parent.kind === 'text' || parent.kind === 'enum' ? `::${typeOf(parent)}` : '';
    // citext's own equality may be in a schema that is off the search path, and text's would then be used.
    const equals = parent.native.endsWith('.citext') ? `OPERATOR(${parent.native.slice(0, -'citext'.length)}=)` : '=';
    return `${parentSql}${type} ${equals} ${child.sql}${type}${collation}`;
  },
  literal,
  random,
};

function typeOf(column: SqlColumn): string {
  return column.array ? `${column.native}[]` : column.native;
}
