import type { ColumnKind } from '../../schema.js';
import { decimalRange, doubleQuoted, integerRange } from '../catalog-parts.js';
import type { SqlColumn } from '../dialect.js';
import type { RawColumn, RawType } from './catalog-queries.js';

export const KINDS = new Map<string, ColumnKind>([
  ['int2', 'integer'],
  ['int4', 'integer'],
  ['int8', 'integer'],
  ['numeric', 'decimal'],
  ['float4', 'float'],
  ['float8', 'float'],
  ['xml', 'text'],
  ['hstore', 'text'],
  ['tsvector', 'text'],
  ['uuid', 'uuid'],
  ['bool', 'boolean'],
  ['date', 'date'],
  ['timestamp', 'timestamp'],
  ['timestamptz', 'timestamp'],
  ['json', 'json'],
  ['jsonb', 'json'],
  ['bytea', 'binary'],
]);

/** A type's modifier counts the four bytes of a value's header. */
const HEADER = 4;

export function columnFrom(raw: RawColumn, types: Map<string, RawType>, encoding: string): SqlColumn {
  let { modifier, required } = raw;
  let array = false;
  let type = types.get(raw.typeId);
  // Down through domains and arrays, to the type of one value.
  while (type?.base || type?.element) {
    if (modifier < 0) modifier = type.modifier;
    if (!array) required ||= type.required;
    array ||= !type.base;
    type = types.get(type.base ?? type.element ?? '');
  }
  const name = type?.name ?? '';
  const kind = type?.labels ? 'enum' : type?.isString ? 'text' : (KINDS.get(name) ?? 'other');
  const size = modifier - HEADER;
  return {
    name: raw.name,
    sql: doubleQuoted(raw.name),
    kind,
    type: raw.type,
    native: type?.sql.replace(/^pg_catalog\./, '') ?? 'text',
    array,
    nullable: !required,
    charset: encoding,
    loose: kind === 'text' && (raw.deterministic === false || !['text', 'varchar'].includes(name)),
    ...(raw.collation && { collation: raw.collation }),
    ...(raw.generated && { generated: true }),
    ...(type?.labels && { labels: type.labels }),
    ...(kind === 'text' && size > 0 && { maxLength: size }),
    ...(kind === 'integer' && { range: integerRange(Number(name.slice(3)) * 8) }),
    ...(kind === 'decimal' && size > 0 && { range: decimalRange((size >> 16) - (size & 0x7ff)) }),
  };
}

const system = (name: string, native: string): SqlColumn => ({
  name,
  sql: name,
  kind: 'other',
  type: native,
  native,
  array: false,
  nullable: false,
});

/** A ctid alone repeats in each partition. */
export const ROW_ADDRESS = [system('ctid', 'tid'), system('tableoid', 'oid')];
