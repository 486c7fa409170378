import type { Value } from '../rows.js';
import { isInArray, jsonOf, Leaf, locate, type Tree } from './tree.js';

/** The column that holds the whole document, as JSON. */
export const WHOLE_DOCUMENT = '$document';
/** Before a field's name: read or write it with its type, and with null only for a field that is missing. */
export const EXACT = '$exact:';
/** The whole document in the store's own notation, from which it can be made again. */
export const EXACT_DOCUMENT = EXACT + WHOLE_DOCUMENT;

export const fieldOf = (column: string): string => (column.startsWith(EXACT) ? column.slice(EXACT.length) : column);

/** All that a dotted name holds. Through an array, that is a list. */
export function valueAt(document: Tree, field: string): Tree {
  const spots = locate(document, field.split('.'));
  if (spots.length === 1 && !spots.some(isInArray)) return spots[0]?.node ?? null;
  const values = spots.flatMap(({ node }) => node ?? []);
  return values.length > 0 ? values : null;
}

/** `asArray`: the schema calls the field an array, so a lone value reads as a list of one. */
export function textOf(value: Tree, asArray: boolean): Value {
  if (value === null) return null;
  if (asArray && !Array.isArray(value)) return jsonOf([value]);
  return value instanceof Leaf ? value.text : jsonOf(value);
}
