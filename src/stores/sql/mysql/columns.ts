import type { ColumnKind } from '../../schema.js';
import { decimalRange, integerRange } from '../catalog-parts.js';
import type { SqlColumn } from '../dialect.js';

const BITS = new Map([
  ['tinyint', 8],
  ['smallint', 16],
  ['mediumint', 24],
  ['int', 32],
  ['bigint', 64],
]);

/** The first that fits counts. */
export const KINDS: [RegExp, ColumnKind][] = [
  [/^(tinyint|bit)\(1\)/, 'boolean'],
  [/^((tiny|small|medium|big)?int|bit|year)\b/, 'integer'],
  [/^decimal/, 'decimal'],
  [/^(float|double)/, 'float'],
  [/^((var)?char|\w*text)\b/, 'text'],
  [/^enum/, 'enum'],
  [/^uuid/, 'uuid'],
  [/^(datetime|timestamp)/, 'timestamp'],
  [/^date/, 'date'],
  [/^json/, 'json'],
  [/^(\w*(binary|blob|point|linestring|polygon)|geom\w+|vector)\b/, 'binary'],
];

export interface RawColumn {
  name: string;
  type: string;
  nullable: boolean;
  generated: boolean;
  length: string | null;
  charset: string | null;
  collation: string | null;
  /** MariaDB's JSON is text with a check. */
  checkedJson: boolean;
}

export function backquoted(name: string): string {
  return `\`${name.replaceAll('`', '``')}\``;
}

export function columnFrom({
  name,
  type,
  nullable,
  generated,
  length,
  charset,
  collation,
  checkedJson,
}: RawColumn): SqlColumn {
  const kind = checkedJson ? 'json' : (KINDS.find(([types]) => types.test(type))?.[1] ?? 'other');
  const native = /^\w+/.exec(type)?.[0] ?? type;
  const range = rangeOf(native, type);
  return {
    name,
    sql: backquoted(name),
    kind,
    type,
    native,
    array: false,
    nullable,
    ...(generated && { generated }),
    ...(charset && collation && { charset, collation, loose: true }),
    ...(length && (kind === 'text' || kind === 'binary') && { maxLength: Number(length) }),
    ...(range && { range }),
    ...(kind === 'enum' && { labels: labelsOf(type) }),
  };
}

function rangeOf(native: string, type: string): [bigint, bigint] | undefined {
  const [size = 0, scale = 0] = type.match(/\d+/g)?.map(Number) ?? [];
  const bits = BITS.get(native);
  if (bits) return integerRange(bits, type.includes('unsigned'));
  if (native === 'bit') return integerRange(size, true);
  if (native === 'year') return [1901n, 2155n];
  return native === 'decimal' ? decimalRange(size - scale) : undefined;
}

function labelsOf(type: string): string[] {
  const escapes: Record<string, string> = { "''": "'", '\\\\': '\\', '\\n': '\n', '\\r': '\r', '\\0': '\0' };
  return [...type.matchAll(/'((?:[^']|'')*)'/g)].map(([, label = '']) =>
    label.replace(/''|\\./g, (sequence) => escapes[sequence] ?? sequence),
  );
}
