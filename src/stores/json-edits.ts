import { EVERY, parseJson, parsePath, type Step } from './json-path.js';
import type { Match } from './rows.js';
import { foldEmail } from './values.js';

// Edits are cut out of the text itself. Numbers, escapes, the order of members and the layout stay as they were,
// and a member that appears twice is edited twice.

interface Span {
  start: number;
  end: number;
}

/** An element, or a member from its name to the end of its value. */
interface Entry extends Span {
  name?: string;
  value: Span;
}

/** The new text of a value that a path leads to, or undefined to take it out. */
type Edit = (text: string, isElement: boolean) => string | undefined;

/** Takes out whatever these paths lead to. Text that is not JSON is given back as it is. */
export function removePaths(json: string, paths: string[]): string {
  if (parseJson(json) === undefined) return json;
  return paths.reduce((text, path) => editAt(text, parsePath(path) ?? [], () => undefined) ?? '{}', json);
}

/** Takes a match's values out of JSON or an array: an element is removed, and a member becomes null. */
export function unlinkJson(json: string, match: Pick<Match, 'values' | 'path' | 'email'>): string {
  return unlinker(match)(json);
}

/** `unlinkJson` for many rows. */
export function unlinker(match: Pick<Match, 'values' | 'path' | 'email'>): (json: string) => string {
  const wanted = new Set(match.values.map(([value]) => value));
  const steps = parsePath(match.path ?? '$') ?? [];
  const unlink: Edit = (text, isElement) => {
    if (text.startsWith('[')) return editAt(text, [EVERY], unlink);
    const scalar: string | undefined = text.startsWith('"') ? JSON.parse(text) : /^[-\d]/.test(text) ? text : undefined;
    if (scalar === undefined || !wanted.has(match.email ? foldEmail(scalar) : scalar)) return text;
    return isElement ? undefined : 'null';
  };
  return (json) => (parseJson(json) === undefined ? json : (editAt(json, steps, unlink) ?? json));
}

function editAt(json: string, [step, ...rest]: Step[], edit: Edit, isElement = false): string | undefined {
  const text = json.trim();
  if (step === undefined) {
    const edited = edit(text, isElement);
    return edited === text ? json : edited;
  }
  if (text[0] !== (step === EVERY ? '[' : '{')) return json;
  const entries = entriesOf(json);
  let body = '';
  entries.forEach((entry, at) => {
    const old = json.slice(entry.value.start, entry.value.end);
    const value = step === EVERY || entry.name === step ? editAt(old, rest, edit, step === EVERY) : old;
    if (value === undefined) return;
    const separator = body === '' ? '' : json.slice(entries[at - 1]?.end, entry.start);
    body += separator + json.slice(entry.start, entry.value.start) + value;
  });
  const [first, last] = [entries[0], entries.at(-1)];
  return first && last ? json.slice(0, first.start) + body + json.slice(last.end) : json;
}

/** The entries of the array or object that this valid JSON is. */
function entriesOf(json: string): Entry[] {
  const entries: Entry[] = [];
  const tokens = /[[\]{}"]|[^\s,:[\]{}"]+/g;
  const isObject = json.trimStart().startsWith('{');
  let depth = 0;
  let start = 0;
  let name: Span | undefined;
  for (let token = tokens.exec(json); token; token = tokens.exec(json)) {
    if (depth === 1) start = token.index;
    if (token[0] === '"') tokens.lastIndex = endOfString(json, token.index);
    if (token[0] === '[' || token[0] === '{') {
      depth++;
      continue;
    }
    if (token[0] === ']' || token[0] === '}') depth--;
    if (depth !== 1) continue;
    const value = { start, end: tokens.lastIndex };
    if (isObject && !name) name = value;
    else {
      const label: string | undefined = name && JSON.parse(json.slice(name.start, name.end));
      entries.push({ start: name?.start ?? start, end: value.end, name: label, value });
      name = undefined;
    }
  }
  return entries;
}

function endOfString(json: string, opening: number): number {
  let at = opening + 1;
  while (at < json.length && json[at] !== '"') at += json[at] === '\\' ? 2 : 1;
  return at + 1;
}
