import type { Column, ColumnKind } from '../stores/schema.js';
import { integerRange } from '../stores/sql/catalog-parts.js';
import { KINDS as MYSQL_KINDS } from '../stores/sql/mysql/columns.js';
import type { Dialect } from './syntax.js';
import type { Tokens } from './tokens.js';

export type ColumnType = Omit<Column, 'name'>;

/** Beside MySQL's names, most of which PostgreSQL shares. The first that fits counts. */
const KINDS: [RegExp, ColumnKind][] = [
  [/^bool(ean)?$/, 'boolean'],
  [/^((small|big)?serial|integer|int[248])\b/, 'integer'],
  [/^numeric\b/, 'decimal'],
  [/^real$/, 'float'],
  [/^(nvarchar|nchar|bpchar|character|name|xml|hstore|tsvector)\b/, 'text'],
  [/^bytea$/, 'binary'],
];
/** In PostgreSQL these are not what they are in MySQL. */
const POSTGRES_OTHERS = /^(bit|point|polygon|geom|vector|daterange|datemultirange|jsonpath)/;
const BITS: Record<string, number> = {
  tinyint: 8,
  smallint: 16,
  int2: 16,
  mediumint: 24,
  int: 32,
  integer: 32,
  int4: 32,
};
const TYPE_WORDS = ['VARYING', 'PRECISION', 'WITH TIME ZONE', 'WITHOUT TIME ZONE'];

/** Reads what follows a column's or a domain's name. `known` has the dump's own enums and domains. */
export function readType(tokens: Tokens, dialect: Dialect, known: Map<string, ColumnType>): ColumnType {
  const path = tokens.path();
  const words = [(path.at(-1) ?? '').toLowerCase(), tokens.take(...TYPE_WORDS)];
  const sizes = tokens.group()?.map((item) => item.next()?.text ?? '') ?? [];
  const name = [...words, tokens.take(...TYPE_WORDS)].filter(Boolean).join(' ').toLowerCase();
  const array = tokens.take('[', 'ARRAY') !== undefined;
  const nullable = !tokens.has('NOT NULL') && !tokens.has('PRIMARY KEY');
  const generated = ['STORED', 'VIRTUAL', 'PERSISTENT'].some((word) => tokens.has(word)) || undefined;
  const own = known.get(path.join('.'));
  if (own) return { ...own, array: array || own.array, nullable: nullable && own.nullable, generated };

  const type = name === 'enum' || sizes.length === 0 ? name : `${name}(${sizes.join(',')})`;
  const listed = [...KINDS, ...MYSQL_KINDS].find(([pattern]) => pattern.test(type))?.[1];
  const kind = !listed || (dialect === 'postgres' && POSTGRES_OTHERS.test(type)) ? 'other' : listed;
  const column: ColumnType = { kind, type, array, nullable, generated };
  if (kind === 'enum') column.labels = sizes;
  if ((kind === 'text' || kind === 'binary') && sizes[0]) column.maxLength = Number(sizes[0]);
  if (kind === 'integer') column.range = integerRange(BITS[name] ?? 64, name === 'bit' || tokens.has('UNSIGNED'));
  // MariaDB's JSON is text with a check.
  if (dialect === 'mysql' && tokens.seek('CHECK') && tokens.group()?.[0]?.take('JSON_VALID')) column.kind = 'json';
  return column;
}
