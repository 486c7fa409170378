import type { Column } from './schema.js';

const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;
const UUID_BYTES = /^\\x([0-9a-f]{8})([0-9a-f]{4})([0-9a-f]{4})([0-9a-f]{4})([0-9a-f]{12})$/;
const BOOLEANS: Record<string, string> = { true: 'true', false: 'false', '1': 'true', '0': 'false' };

/**
 * The canonical text of a value in this column, or undefined when the column cannot hold it. Integers are plain
 * decimal, UUIDs lower case, booleans `true` or `false`, binary `\x` and lower-case hex, and dates start `YYYY-MM-DD`.
 */
export function canonical(column: Column, text: string): string | undefined {
  switch (column.kind) {
    case 'integer': {
      if (!/^(0|-?[1-9]\d*)$/.test(text)) return undefined;
      if (!column.range) return text;
      const number = text.length < 16 ? Number(text) : BigInt(text);
      return number >= column.range[0] && number <= column.range[1] ? text : undefined;
    }
    case 'decimal':
      return /^-?(0|[1-9]\d*)(\.\d+)?$/.test(text) ? text : undefined;
    case 'float':
      return /^-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?$/i.test(text) ? text : undefined;
    case 'uuid':
      if (UUID.test(text)) return text.toLowerCase();
      return UUID_BYTES.exec(text.toLowerCase())?.slice(1).join('-');
    case 'boolean':
      return Object.hasOwn(BOOLEANS, text) ? BOOLEANS[text] : undefined;
    case 'enum':
      return !column.labels || column.labels.includes(text) ? text : undefined;
    case 'date':
    case 'timestamp':
      return /^(\d{4,}-\d\d-\d\d|-?infinity$)/.test(text) ? text : undefined;
    case 'binary':
      // People write a UUID kept as 16 bytes in its usual form.
      if (UUID.test(text)) return `\\x${text.replaceAll('-', '').toLowerCase()}`;
      return /^\\x([0-9a-f]{2})*$/i.test(text) ? text.toLowerCase() : undefined;
    default:
      return text;
  }
}

/** How emails are compared: without letter case or surrounding spaces, but with their accents. */
export function foldEmail(text: string): string {
  return text.trim().toLowerCase();
}

/** A blank value never becomes a filter, a prefix or a pattern. */
export function isBlank(value: string | null | undefined): boolean {
  return value === null || value === undefined || value.trim() === '';
}
