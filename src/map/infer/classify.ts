import type { Column, Table } from '../../stores/schema.js';
import type { ColumnMarks, Mask } from '../rights-schema.js';
import type { Entry } from './outline.js';
import { looksPersonal } from './personal.js';
import { wordsOf } from './words.js';

const SECRET =
  /\b(password|passwd|pwd|secret|token|salt|(api|private) key|(recovery|backup) code)( (hash|digest|encrypted))?$/;
const CARD = /\b(ccn|card (number|no)|credit card)$/;
const RESTRICTED = /\b(ssn|passport|national id|social security|tax (id|number)|iban)\b/;
const MASKED: [Mask, RegExp][] = [
  ['email', /\be ?mail( ?address)?$/],
  ['phone', /\b((tele)?phone|mobile|fax|msisdn)\b/],
  ['name', /name$/],
];

function suggestedMarks(table: Table, column: Column): ColumnMarks | undefined {
  const name = wordsOf(column.name).join(' ');
  if (['boolean', 'date', 'timestamp', 'integer'].includes(column.kind) && !looksPersonal(table, column))
    return undefined;
  if (SECRET.test(name)) return { class: 'restricted', secret: true };
  if (CARD.test(name)) return { class: 'restricted', mask: 'card' };
  if (!looksPersonal(table, column)) return undefined;
  if (RESTRICTED.test(name)) return { class: 'restricted' };
  const mask = MASKED.find(([, pattern]) => pattern.test(name))?.[0];
  return { class: 'confidential', ...(mask && { mask }) };
}

/** The `columns` of a table that the draft adds. */
export function columnEntries(table: Table): Entry[] {
  const children = [...table.columns.values()].flatMap((column) => {
    const value = suggestedMarks(table, column);
    return value ? [{ key: column.name, value }] : [];
  });
  return children.length > 0 ? [{ key: 'columns', children, beside: 'guessed from their names' }] : [];
}
