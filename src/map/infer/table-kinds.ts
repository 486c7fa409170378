import type { Table } from '../../stores/schema.js';
import { isPersonNoun, personalColumns } from './personal.js';
import { COPIES, GROUPS, PERSONAS, STAFF } from './vocabulary.js';
import { nounOf, tableWords, wordsOf } from './words.js';

/** What a table is, as far as its own name and columns say. */

export function isCopy(table: Table): boolean {
  const words = wordsOf(table.name);
  return words.length > 1 && words.some((word) => COPIES.has(word) || /^(19|20)\d{4,6}$/.test(word));
}

/** Each row is a person. An `account` or a `profile` is too often something else. */
export function isPeopleTable(table: Table): boolean {
  const noun = tableWords(table).findLast((word) => !COPIES.has(word) && !/^\d+$/.test(word)) ?? '';
  return isPersonNoun(noun) && noun !== 'account' && !PERSONAS.has(noun) && personalColumns(table).length > 0;
}

export const isStaff = (table: Table): boolean => tableWords(table).some((word) => STAFF.has(word));

export function isGroup(table: Table): boolean {
  // `user_config` is one person's, though `config` is everyone's.
  return GROUPS.has(nounOf(table)) && !tableWords(table).slice(0, -1).some(isPersonNoun);
}
