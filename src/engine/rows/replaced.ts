import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { literalText, type Replacement, type Replacements } from '../../map/table-schema.js';
import { nodesAt, parseJson } from '../../stores/json-path.js';
import type { Row, Value } from '../../stores/rows.js';
import { type Column, columnOf, type Table } from '../../stores/schema.js';
import { canonical } from '../../stores/values.js';

/** A random replacement can only be told from the old value, so the selection keeps a digest of that, under this name. */
export const digestName = (column: string): string => `#${column}`;

export function digestOf(value: Value): Value {
  return value === null ? null : createHash('sha256').update(value).digest('base64').slice(0, 8);
}

export function randomColumns(set: Replacements): string[] {
  return Object.keys(set).filter((column) => set[column] === 'random');
}

/** Tests whether a row's values, in the order of `set`, are their replacements. */
export function replacedTest(
  shape: Table,
  set: Replacements,
): (values: Row, wasBefore: (column: string, digest: Value) => boolean) => boolean {
  const entries = Object.entries(set).map(([name, replacement]) => ({
    name,
    replacement,
    column: columnOf(shape, name),
  }));
  return (values, wasBefore) =>
    entries.every(({ name, replacement, column }, at) => {
      const value = values[at] ?? null;
      if (replacement === 'random') return value === null || !wasBefore(name, digestOf(value));
      return holds(replacement, value, column);
    });
}

function holds(replacement: Exclude<Replacement, 'random'>, value: Value, column: Column | undefined): boolean {
  if (replacement === null) return value === null;
  if (replacement === 'now') return value !== null;
  if (replacement === 'email') return value === null || value.trimEnd().endsWith('.invalid');
  if ('value' in replacement) return sameValue(column, value, literalText(replacement.value));
  const document = parseJson(value?.trim() || 'null');
  return document !== undefined && replacement.remove.every((path) => nodesAt(document, path).length === 0);
}

/** A store may write a constant back in its own spelling: 0 as 0.00, or JSON with other spaces. */
function sameValue(column: Column | undefined, stored: Value, written: Value): boolean {
  if (stored === written) return true;
  if (stored === null || written === null || !column) return false;
  if (column.array && written === '{}') return stored === '[]';
  if (column.array || column.kind === 'json') {
    return isDeepStrictEqual(parseJson(stored), parseJson(written) ?? written);
  }
  switch (column.kind) {
    case 'integer':
    case 'decimal':
    case 'float':
      return Number(stored) === Number(written === 'true' ? 1 : written === 'false' ? 0 : written);
    case 'date':
    case 'timestamp':
      return instantOf(stored) === instantOf(written);
    case 'binary':
      return stored === (canonical(column, written) ?? `\\x${Buffer.from(written).toString('hex')}`);
    default:
      return stored.trimEnd() === canonical(column, written)?.trimEnd();
  }
}

/** Milliseconds since 1970, or NaN. A time with no zone is taken as UTC, and a number as seconds or milliseconds. */
export function instantOf(text: string): number {
  if (/^\d{9,}(\.\d+)?$/.test(text)) return Number(text) < 1e11 ? Number(text) * 1000 : Number(text);
  const parts = /^(\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(?:Z|UTC|([+-]\d\d):?(\d\d)?)?)?$/.exec(
    text,
  );
  if (!parts) return Number.NaN;
  const [, day, time = '00:00', hours, minutes = '00'] = parts;
  return Date.parse(`${day}T${time}${hours ? `${hours}:${minutes}` : 'Z'}`);
}
