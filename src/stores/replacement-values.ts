import { randomBytes, randomUUID } from 'node:crypto';
import { literalText, type Replacement } from '../map/table-schema.js';
import { removePaths } from './json-edits.js';
import { parseJson } from './json-path.js';
import type { Value } from './rows.js';
import type { Column } from './schema.js';
import { canonical } from './values.js';

export { removePaths, unlinkJson } from './json-edits.js';

/** What `random` or `email` makes for a column. SQL stores make the same in SQL. */
export type RandomShape =
  | { kind: 'text'; length: number; suffix: string }
  | { kind: 'integer'; least: bigint; span: bigint }
  | { kind: 'binary'; length: number }
  | { kind: 'uuid' };

const TOKEN_LENGTH = 20;
const ALPHABET = 'abcdefghijklmnopqrstuvwxyz234567';
/** Fewer random characters, or fewer integers, than these collide too often in a unique column. */
const UNIQUE_TOKEN_LENGTH = 5;
const UNIQUE_SPAN = 1n << 20n;
const INT32_MAX = 2n ** 31n - 1n;
const LONG_DOMAIN = '@erased.invalid';
const SHORT_DOMAIN = '@x.invalid';

/** Undefined when the column cannot hold such a value. */
export function randomShape(column: Column, replacement: 'random' | 'email'): RandomShape | undefined {
  if (column.array) return undefined;
  const room = column.maxLength ?? Number.POSITIVE_INFINITY;
  if (column.kind === 'text' || column.type === 'unknown') {
    const domain = room >= LONG_DOMAIN.length + 12 ? LONG_DOMAIN : SHORT_DOMAIN;
    const suffix = replacement === 'email' ? domain : '';
    const length = Math.min(TOKEN_LENGTH, room - suffix.length);
    return length > 0 ? { kind: 'text', length, suffix } : undefined;
  }
  if (replacement === 'email') return undefined;
  if (column.kind === 'uuid') return { kind: 'uuid' };
  if (column.kind === 'binary') return { kind: 'binary', length: Math.min(16, room) };
  if (column.kind !== 'integer' && !(column.kind === 'decimal' && column.range)) return undefined;
  // The upper half keeps clear of ids in use, and the cap keeps the number exact in JavaScript applications.
  const greatest = column.range?.[1] ?? INT32_MAX;
  const top = greatest < Number.MAX_SAFE_INTEGER ? greatest : BigInt(Number.MAX_SAFE_INTEGER);
  return { kind: 'integer', least: top / 2n + 1n, span: top - top / 2n };
}

export function randomText(shape: RandomShape): string {
  switch (shape.kind) {
    case 'text':
      return Array.from(randomBytes(shape.length), (byte) => ALPHABET[byte % ALPHABET.length]).join('') + shape.suffix;
    case 'integer':
      return String(shape.least + (randomBytes(8).readBigUInt64BE() % shape.span));
    case 'binary':
      return `\\x${randomBytes(shape.length).toString('hex')}`;
    case 'uuid':
      return randomUUID();
  }
}

/** `now` in UTC: seconds since 1970 in a number, and otherwise ISO 8601. Undefined when the column cannot hold it. */
export function nowText(column: Column, now: Date = new Date()): string | undefined {
  if (column.array) return undefined;
  const iso = now.toISOString();
  if (column.kind === 'date') return iso.slice(0, 10);
  if (column.kind === 'timestamp' || column.type === 'unknown') return iso;
  if (column.kind === 'text') {
    return [iso, `${iso.slice(0, 19)}Z`, iso.slice(0, 10)].find((text) => text.length <= (column.maxLength ?? 99));
  }
  const numeric = ['integer', 'decimal', 'float'].includes(column.kind);
  return numeric ? canonical(column, String(Math.floor(now.getTime() / 1000))) : undefined;
}

/** The text written for `{ value: X }`. In a JSON column a string is JSON text if it parses, and else a JSON string. */
export function valueText(column: Column, value: unknown): Value {
  if (typeof value === 'boolean' && column.kind === 'integer') return value ? '1' : '0';
  const isPlainString = typeof value === 'string' && column.kind === 'json' && parseJson(value) === undefined;
  return isPlainString ? JSON.stringify(value) : literalText(value);
}

/** One row's new value, for stores that write row by row. `random` and `email` leave a null as it is. */
export function replacedValue(column: Column, replacement: Replacement, old: Value, now: Date = new Date()): Value {
  if (replacement === null) return null;
  if (replacement === 'now') return nowText(column, now) ?? now.toISOString();
  if (typeof replacement === 'object' && 'value' in replacement) return valueText(column, replacement.value);
  if (old === null) return null;
  if (typeof replacement === 'object') return removePaths(old, replacement.remove);
  const shape = randomShape(column, replacement) ?? randomShape({ ...column, kind: 'text', array: false }, replacement);
  return shape ? randomText(shape) : null;
}

/**
 * Why a replacement does not fit, as words that follow the column's name, or undefined when it fits.
 * `unique` says that no two rows may have the same value in this column.
 */
export function replacementFault(column: Column, replacement: Replacement, unique = false): string | undefined {
  if (column.generated) return 'is computed from other columns, so it cannot be set';
  if (replacement === 'random' || replacement === 'email') return randomFault(column, replacement, unique);
  if (replacement === 'now') return nowText(column) ? undefined : `is ${column.type}, which cannot hold the time`;
  if (replacement !== null && 'remove' in replacement) {
    const holdsJson = !column.array && (column.kind === 'json' || column.kind === 'text' || column.type === 'unknown');
    return holdsJson ? undefined : `is ${column.type}, and remove needs JSON`;
  }
  const text = replacement === null ? null : valueText(column, replacement.value);
  if (text === null) return column.nullable ? undefined : 'is NOT NULL';
  const fault = column.array ? arrayFault(column, text) : textFault(column, text);
  return fault ?? (unique ? 'is unique, so a second row could not take the same value' : undefined);
}

function randomFault(column: Column, replacement: 'random' | 'email', unique: boolean): string | undefined {
  const shape = randomShape(column, replacement);
  if (!shape) return `is ${column.type}, which cannot hold ${replacement === 'email' ? 'an email' : 'a random value'}`;
  const cramped =
    shape.kind === 'integer' ? shape.span < UNIQUE_SPAN : shape.kind !== 'uuid' && shape.length < UNIQUE_TOKEN_LENGTH;
  return unique && cramped ? `is ${column.type}, which is too small for ${replacement} to stay unique` : undefined;
}

function arrayFault(column: Column, text: string): string | undefined {
  const elements = parseJson(text);
  if (!Array.isArray(elements)) return /^\{.*\}$/s.test(text) ? undefined : 'is an array, so the value must be a list';
  const present = elements.flat(Number.POSITIVE_INFINITY).filter((element) => element !== null);
  return present.map((element) => textFault(column, String(element))).find((fault) => fault !== undefined);
}

function textFault(column: Column, text: string): string | undefined {
  const held = canonical(column, text);
  if (held === undefined && column.labels) return `takes only ${column.labels.join(', ')}`;
  if (held === undefined || !isInRange(column, held)) return `is ${column.type}, which cannot hold that value`;
  const length = column.kind === 'binary' ? (held.length - 2) / 2 : [...held].length;
  return length > (column.maxLength ?? length) ? `is ${column.type}, which is too short for that value` : undefined;
}

function isInRange(column: Column, text: string): boolean {
  if (column.kind === 'date' || column.kind === 'timestamp') return text.endsWith('infinity') || isMoment(text);
  if (column.kind !== 'decimal' || !column.range) return true;
  const whole = BigInt(text.split('.')[0] ?? '0');
  return whole >= column.range[0] && whole <= column.range[1];
}

const MOMENT =
  /^(\d{4})-(\d\d)-(\d\d)([ T]([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d{1,9})?)?(Z|[-+](0\d|1[0-5])(:?[0-5]\d)?)?)?$/;

/** A day of the calendar, with or without a time and an offset. */
export function isMoment(text: string): boolean {
  const [, year, month, day] = MOMENT.exec(text) ?? [];
  if (!year || year === '0000') return false;
  const date = new Date(`${year}-${month}-${day}T00:00:00Z`);
  return date.getUTCDate() === Number(day);
}
