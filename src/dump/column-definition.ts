import type { Column, ColumnKind } from '../stores/schema.js';
import type { Dialect } from './syntax.js';
import type { Tokens } from './tokens.js';

export type ColumnType = Omit<Column, 'name'>;

const KINDS: [RegExp, ColumnKind][] = [
  [/^(bool|boolean)$/, 'boolean'],
  [/^((tiny|small|medium|big)?(int|serial)|integer|int[248]|year)$/, 'integer'],
  [/^(numeric|decimal)$/, 'decimal'],
  [/^(real|float[48]?|double( precision)?)$/, 'float'],
  [/^((tiny|medium|long|ci)?text|n?(var)?char|bpchar|character( varying)?|name)$/, 'text'],
  [/^enum$/, 'enum'],
  [/^uuid$/, 'uuid'],
  [/^date$/, 'date'],
  [/^(datetime|timestamp.*)$/, 'timestamp'],
  [/^jsonb?$/, 'json'],
  [/^(bytea|(var)?binary|(tiny|medium|long)?blob)$/, 'binary'],
];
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

  const kind = KINDS.find(([pattern]) => pattern.test(name))?.[1] ?? 'other';
  const type = kind === 'enum' || sizes.length === 0 ? name : `${name}(${sizes.join(',')})`;
  const column: ColumnType = { kind, type, array, nullable, generated };
  if (kind === 'enum') column.labels = sizes;
  if ((kind === 'text' || kind === 'binary') && sizes[0]) column.maxLength = Number(sizes[0]);
  if (kind === 'integer') {
    const size = 2n ** BigInt(BITS[name] ?? 64);
    column.range = tokens.has('UNSIGNED') ? [0n, size - 1n] : [-size / 2n, size / 2n - 1n];
  }
  // MariaDB's JSON is text with a check.
  if (dialect === 'mysql' && tokens.seek('CHECK') && tokens.group()?.[0]?.take('JSON_VALID')) column.kind = 'json';
  return column;
}
