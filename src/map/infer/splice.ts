import {
  isAlias,
  isCollection,
  isMap,
  isNode,
  isScalar,
  isSeq,
  type Node,
  parseDocument,
  type YAMLMap,
  type YAMLSeq,
} from 'yaml';
import { flow } from '../flow.js';
import { comment, commentsOf, dataOf, type Entry, linesOf } from './outline.js';

/** Edits YAML as text, so that every byte which the person wrote stays as it was. */

type Collection = YAMLMap | YAMLSeq;

/** The place is an alias or has an anchor, so an edit there would be lost, or would change other places too. */
export class SharedNodeError extends Error {}

const cut = (text: string, from: number, to: number, insert = ''): string =>
  text.slice(0, from) + insert + text.slice(to);
const lineStart = (text: string, at: number): number => text.lastIndexOf('\n', at - 1) + 1;
const lineEnd = (text: string, at: number): number => (text.includes('\n', at) ? text.indexOf('\n', at) : text.length);

function collectionAt(text: string, path: string[]): Collection | undefined {
  let node: unknown = parseDocument(text, { merge: true }).contents;
  for (const key of path) {
    if (!isMap(node)) return undefined;
    node = node.items.find((pair) => isScalar(pair.key) && String(pair.key.value) === key)?.value;
    if (isAlias(node) || (isNode(node) && node.anchor)) throw new SharedNodeError(path.join('.'));
  }
  return isCollection(node) ? node : undefined;
}

/** Adds the entries under `path`. Where an entry's key is there already, its children are added to that. */
export function addEntries(text: string, path: string[], entries: Entry[]): string {
  const parent = collectionAt(text, path);
  if (!parent) throw new SharedNodeError(path.join('.'));
  const keys = new Set(isMap(parent) ? parent.items.map(({ key }) => (isScalar(key) ? String(key.value) : '')) : []);
  const isThere = ({ key }: Entry): boolean => key !== undefined && keys.has(key);
  const fresh = entries.filter((entry) => !isThere(entry));
  let edited = text;
  if (fresh.length > 0) edited = parent.flow ? appendInFlow(text, parent, fresh) : appendInBlock(text, parent, fresh);
  for (const { key = '', children } of entries.filter(isThere)) {
    if (children) edited = addEntries(edited, [...path, key], children);
  }
  return edited;
}

/** Where the last value inside the node ends, before any comment. */
function endOf(node: unknown): number {
  if (!isCollection(node) || node.flow) return (node as Node | null)?.range?.[1] ?? 0;
  if (isSeq(node)) return endOf(node.items.at(-1));
  return Math.max(endOf(node.items.at(-1)?.key), endOf(node.items.at(-1)?.value));
}

function appendInBlock(text: string, parent: Collection, entries: Entry[]): string {
  const start = parent.range?.[0] ?? 0;
  const indent = ' '.repeat(start - lineStart(text, start));
  let at = lineEnd(text, endOf(parent) - 1);
  // Comments that are indented under the last entry belong to it.
  while (new RegExp(`^\\n${indent} +#`).test(text.slice(at, lineEnd(text, at + 1)))) at = lineEnd(text, at + 1);
  const lines = entries.flatMap(linesOf).map((line) => `\n${indent}${line}`);
  return cut(text, at, at, lines.join(''));
}

function appendInFlow(text: string, parent: Collection, entries: Entry[]): string {
  const [start = 0, end = 0] = parent.range ?? [];
  const last = parent.items.at(-1);
  const at = last === undefined ? start + 1 : endOf(isNode(last) ? last : (last as { value: unknown }).value);
  const items = entries.map(
    (entry) => `${entry.key === undefined ? '' : `${flow(entry.key)}: `}${flow(dataOf(entry))}`,
  );
  const reasons = entries.flatMap(commentsOf);
  const close = lineEnd(text, end - 1);
  const explained = reasons.length > 0 ? cut(text, close, close, ` ${comment(reasons.join(' | '))}`) : text;
  return cut(explained, at, at, `${last === undefined ? '' : ', '}${items.join(', ')}`);
}

/** Takes one name out of a list, and leaves any comment beside it. */
export function removeItem(text: string, path: string[], name: string): string {
  const list = collectionAt(text, path);
  const item = isSeq(list) ? list.items.find((node) => isScalar(node) && String(node.value) === name) : undefined;
  if (!list || !isScalar(item)) throw new SharedNodeError(path.join('.'));
  const [start = 0, end = 0] = item.range ?? [];
  if (list.flow) {
    const after = /^\s*, ?/.exec(text.slice(end))?.[0].length ?? 0;
    const before = after > 0 ? 0 : (/, *$/.exec(text.slice(lineStart(text, start), start))?.[0].length ?? 0);
    return cut(text, start - before, end + after);
  }
  const dash = text.lastIndexOf('-', start - 1);
  if (list.items.length === 1) return cut(text, dash, end, '  []');
  const rest = text.slice(end, lineEnd(text, end));
  if (rest.trim() !== '') return cut(text, dash, end + rest.length - rest.trimStart().length);
  return cut(text, lineStart(text, dash) - 1, end + rest.length);
}
