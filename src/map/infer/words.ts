import pluralize from 'pluralize';
import type { Table } from '../../stores/schema.js';

const known = new Map<string, string[]>();

/** The words of a name as written, in lower case: `OrderItems` and `order_items` both give `order items`. */
export function spelledWords(name: string): string[] {
  return name
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
    .replace(/(\p{Lu})(\p{Lu}\p{Ll}{2})/gu, '$1 $2')
    .toLowerCase()
    .split(/[^\p{L}\p{N}]+|(?<=\p{L})(?=\p{N})|(?<=\p{N})(?=\p{L})/u)
    .filter(Boolean);
}

/** The same, each in the singular. */
export function wordsOf(name: string): string[] {
  const words =
    known.get(name) ?? spelledWords(name).map((word) => (word.length > 2 ? pluralize.singular(word) : word));
  known.set(name, words);
  return words;
}

export const schemaOf = ({ name }: Table): string => name.slice(0, Math.max(0, name.indexOf('.')));
export const bareName = ({ name }: Table): string => name.slice(name.indexOf('.') + 1);
export const tableWords = (table: Table): string[] => wordsOf(bareName(table));

/** What one row is: `member`, for `team_members`. Django runs a model's words together, as in `shop_orderitem`. */
export const nounOf = (table: Table): string => tableWords(table).at(-1) ?? '';

export function startsWith(words: string[], start: string[]): boolean {
  return start.length > 0 && start.every((word, at) => words[at] === word);
}

export function endsWith(words: string[], end: string[]): boolean {
  return end.length <= words.length && startsWith(words.slice(-end.length), end);
}

/** What a column's name says besides "this is a key": `approved by`, for `approved_by_id`. */
export function stemOf(column: string): string[] {
  const words = wordsOf(column).filter((word) => !['fk', 'ptr'].includes(word));
  if (['id', 'uuid', 'guid'].includes(words.at(-1) ?? '')) return words.slice(0, -1);
  return words[0] === 'id' ? words.slice(1) : words;
}
