import { BSONRegExp, type Document } from 'mongodb';
import type { Filter, Match } from '../../rows.js';
import type { Edit, Revision } from '../backend.js';
import { asciiPieces, namesOf } from '../matcher.js';
import { Leaf, leavesOf, type Path, type Spot } from '../tree.js';
import { valuesSpelled } from './bson.js';

const MOST_PATTERNS = 200;

/** A name with a dot or a leading $ cannot be written in a query, where it would mean something else. */
export function isSayable(step: string | number): boolean {
  return /^([^$.\0][^.\0]*|\$(id|ref|db))$/.test(String(step));
}

/** The fields that a filter's query compares, and that could have arrays within arrays. */
export function comparedFields(filter: Filter): string[] {
  const names = narrowing(filter).flatMap((match) => match.columns.map((column) => namesOf(match, column)));
  return names.filter((each) => each.every(isSayable) && each[0] !== '_id').map((each) => each.join('.'));
}

/** True of all that the filter matches, and of little else. `flat` fields are known to hold no arrays. */
export function queryOf(filter: Filter, flat: ReadonlySet<string>): Document {
  const clauses = narrowing(filter).flatMap((match) => match.columns.flatMap((_, at) => clauseOf(match, at, flat)));
  return clauses.length > 0 ? { $and: clauses } : {};
}

function narrowing(filter: Filter): Filter {
  const usable = filter.filter(({ whole }) => !whole);
  const byKey = usable.filter(({ columns, path, email }) => columns.join() === '_id' && !path && !email);
  return byKey.length > 0 ? byKey : usable;
}

function clauseOf(match: Match, at: number, flat: ReadonlySet<string>): Document[] {
  const names = namesOf(match, match.columns[at] ?? '');
  const texts = [...new Set(match.values.map((row) => row[at] ?? null))];
  if (!names.every(isSayable) || !texts.every((text) => text !== null)) return [];
  const field = names.join('.');
  const direct = {
    [field]: match.email ? emailTest(texts) : { $in: texts.flatMap((text) => valuesSpelled(text, field)) },
  };
  if (names[0] === '_id' || flat.has(field)) return [direct];
  return [orNested(direct, names)];
}

/** True of every document that has the field, and of little else. */
export function havingField(field: string): Document {
  const names = field.split('.');
  return names.every(isSayable) ? orNested({ [field]: { $exists: true } }, names) : {};
}

/** A query enters an array, but not an array within it. */
function orNested(direct: Document, names: string[]): Document {
  const nested = names.map((_, end) => ({ [names.slice(0, end + 1).join('.')]: { $elemMatch: { $type: 'array' } } }));
  return { $or: [direct, ...nested] };
}

function emailTest(emails: string[]): Document {
  if (emails.length > MOST_PATTERNS) return { $type: 'string' };
  const escaped = (piece: string): string => piece.replace(/\W/g, '\\$&');
  return { $in: emails.map((email) => new BSONRegExp(asciiPieces(email).map(escaped).join('.*'), 'is')) };
}

/** Whole top-level fields, so that positions in arrays are the document's own. */
export function projectionOf(fields: string[]): Document | undefined {
  const tops = ['_id', ...fields.map((field) => field.split('.')[0] ?? '')];
  return tops.every((top) => isSayable(top) && !top.startsWith('$'))
    ? Object.fromEntries(tops.map((top) => [top, 1]))
    : undefined;
}

/** An update that applies only while what made the document match is still in its place. */
export function updateOf({ handle, witnesses, edits }: Revision<unknown>): Document {
  const guards = [
    { _id: { $eq: handle } },
    ...witnesses.flat().flatMap(guardOf),
    // Setting a position that an array no longer has would pad it with nulls.
    ...edits.flatMap(({ path }) => {
      const element = path.slice(0, path.findLastIndex((step) => typeof step === 'number') + 1);
      return element.length > 0 ? [{ [dotted(element)]: { $exists: true } }] : [];
    }),
  ];
  const update: Record<string, Document> = {};
  for (const edit of edits) {
    const [operator, operand] = operationOf(edit);
    update[operator] = { ...update[operator], [dotted(edit.path)]: operand };
  }
  // Under the collection's own collation, pulling ann could take Ann too.
  return { filter: { $and: guards }, update, ...(update.$pullAll && { collation: { locale: 'simple' } }) };
}

function guardOf({ path, node }: Spot): Document[] {
  if (path[0] === '_id' || !path.every(isSayable)) return [];
  if (node instanceof Leaf) return [{ [dotted(path)]: { $eq: node.native } }];
  // For an array, the pull itself names its values; this keeps the element around it from having moved.
  const direct = Array.isArray(node) ? node.filter((element) => element instanceof Leaf) : [];
  const isComparable = direct.length > 0 && direct.length === leavesOf(node).length && path.some(Number.isInteger);
  return isComparable ? [{ [dotted(path)]: { $all: direct.map(({ native }) => native) } }] : [];
}

function operationOf(edit: Edit): [string, unknown] {
  // $pull would also take a whole inner array that holds one of the values.
  if (edit.kind === 'pull') return ['$pullAll', edit.leaves.map(({ native }) => native)];
  return edit.kind === 'set' ? ['$set', edit.value] : ['$unset', ''];
}

const dotted = (path: Path): string => path.join('.');
