import type { ColumnKind } from '../../schema.js';
import { doubleQuoted, integerRange } from '../catalog-parts.js';
import type { SqlColumn } from '../dialect.js';

/** How SQLite reads a declared type. The first that fits counts. */
const AFFINITIES: [RegExp, string][] = [
  [/INT/i, 'integer'],
  [/CHAR|CLOB|TEXT/i, 'text'],
  [/BLOB|^$|^ANY$/i, 'none'],
  [/REAL|FLOA|DOUB/i, 'real'],
];

/** What applications mean by it. A type that says nothing, or UUID, may hold any text. */
const KINDS: [RegExp, ColumnKind][] = [
  [/^BOOL/i, 'boolean'],
  [/JSON/i, 'json'],
  [/^DATETIME|^TIMESTAMP/i, 'timestamp'],
  [/^DATE$/i, 'date'],
  [/(?<!PO)INT(?!ERVAL)/i, 'integer'],
  [/BLOB|BINARY/i, 'binary'],
  [/REAL|FLOA|DOUB/i, 'float'],
  [/^NUM|^DEC/i, 'decimal'],
];

export function columnFrom(name: string, type: string, nullable: boolean, generated: boolean): SqlColumn {
  const kind = KINDS.find(([types]) => types.test(type))?.[1] ?? 'text';
  // SQLite enforces no length, but the application may.
  const length = /CHAR[^(]*\(\s*(\d+)\s*\)/i.exec(type)?.[1];
  return {
    name,
    sql: doubleQuoted(name),
    kind,
    type: type || 'untyped',
    native: AFFINITIES.find(([types]) => types.test(type))?.[1] ?? 'numeric',
    array: false,
    nullable,
    ...(generated && { generated }),
    ...(length && { maxLength: Number(length) }),
    ...(kind === 'integer' && { range: integerRange(64) }),
  };
}
