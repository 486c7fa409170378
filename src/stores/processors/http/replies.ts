import { BlockedError } from '../../../errors.js';
import { isObject, nodesAt, scalarText } from '../../json-path.js';
import { foldEmail, isBlank } from '../../values.js';
import { type Reply, unreadable } from '../exchange.js';
import { type Bindings, FILTERS, isSubjectValue, placeholdersOf } from './placeholders.js';
import type { Lookup, Poll, ReplyTest } from './recipe.js';

/** What a vendor's replies mean. */

/** The values at the first of the paths that has any. */
function textsAt(document: unknown, paths: string | string[]): string[] {
  const texts = (path: string): string[] =>
    nodesAt(document, path)
      .map((node) => (typeof node === 'boolean' ? String(node) : (scalarText(node) ?? '')))
      .filter((text) => !isBlank(text));
  return (
    [paths]
      .flat()
      .map(texts)
      .find((found) => found.length > 0) ?? []
  );
}

export function passes(reply: Reply, { status, at, is }: ReplyTest): boolean {
  if (status === undefined ? !reply.ok : reply.status !== status) return false;
  return at === undefined || textsAt(reply.json, at).some((text) => is === undefined || text === String(is));
}

export function soleText(store: string, document: unknown, paths: string | string[]): string {
  const [text, ...others] = new Set(textsAt(document, paths));
  if (text === undefined || others.length > 0)
    throw unreadable(store, `has no single value at ${[paths].flat().join(' or ')}`);
  return text;
}

/** The id of the one record that is exactly the subject's, or undefined when the vendor lists none at all. */
export function foundId(store: string, lookup: Lookup, reply: Reply, bindings: Bindings): string | undefined {
  const [list] = nodesAt(reply.json, lookup.results);
  if (!Array.isArray(list) && !isObject(list)) throw unreadable(store, `has no list at ${lookup.results}`);
  const records: unknown[] = Object.values(list);
  const more = lookup.more && nodesAt(reply.json, lookup.more).some(Boolean);
  if (records.length === 0 && !more) return undefined;

  const isTheirs = matcher(lookup, bindings);
  const theirs = records.filter((record) => textsAt(record, lookup.match).some(isTheirs));
  const [id, ...others] = new Set(theirs.map((record) => soleText(store, record, lookup.id)));
  if (id !== undefined && others.length === 0 && !more) return id;
  const [code, found] =
    id === undefined && !more
      ? ['inexact_match', 'only records that do not match exactly']
      : ['ambiguous_match', more ? 'more than a page of records' : `${others.length + 1} records that match`];
  const message = `The look-up at ${store} found ${found}, and none was deleted. Erase the right ones there yourself, then retry or attest.`;
  throw new BlockedError({ code, store, message });
}

function matcher(lookup: Lookup, bindings: Bindings): (text: string) => boolean {
  const { name = '', filter = '' } = placeholdersOf(lookup).find((each) => isSubjectValue(each.name)) ?? {};
  const value = bindings[name] ?? '';
  const hashed = ['md5', 'sha256'].includes(filter) ? FILTERS[filter]?.(value) : undefined;
  // Only an email field is compared without case: ids that differ in case are different people.
  const folds = [lookup.match].flat().every((path) => /e-?mail/i.test(path));
  return (text) => text === value || text === hashed || (folds && foldEmail(text) === foldEmail(value));
}

export function jobState(poll: Poll, reply: Reply): 'done' | 'failed' | 'pending' {
  const among = (words: Poll['done']) => (status: string) =>
    words.some((word) => String(word).toLowerCase() === status.toLowerCase());
  const statuses = textsAt(reply.json, poll.status);
  if (statuses.some(among(poll.failed))) return 'failed';
  return statuses.length > 0 && statuses.every(among(poll.done)) ? 'done' : 'pending';
}
