import { LosslessNumber, parse, stringify } from 'lossless-json';
import type { Codec, Edit } from '../backend.js';
import { jsonOf, Leaf, type Tree } from '../tree.js';

type Holder = Record<string | number, unknown>;

const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?$/;

/** Numbers keep their digits. */
export const parseExactly = (text: string): unknown => parse(text);

export function treeOf(value: unknown): Tree {
  if (value === null || value === undefined) return null;
  if (value instanceof LosslessNumber) return new Leaf('number', value.value, value);
  if (Array.isArray(value)) return value.map(treeOf);
  if (typeof value === 'object') return new Map(Object.entries(value).map(([name, child]) => [name, treeOf(child)]));
  return new Leaf(typeof value === 'boolean' ? 'boolean' : 'text', String(value), value);
}

/** Changes the source in place, and gives its JSON. */
export function edited(source: unknown, edits: Edit[]): string {
  for (const edit of edits) {
    let holder = source as Holder;
    for (const step of edit.path.slice(0, -1)) {
      if (!Object.hasOwn(holder, step)) holder[step] = {};
      holder = holder[step] as Holder;
    }
    const last = edit.path.at(-1) ?? '';
    if (edit.kind === 'unset') delete holder[last];
    else if (edit.kind === 'set') holder[last] = edit.value;
    else
      holder[last] = (holder[last] as unknown[]).filter((value) => !edit.leaves.some(({ native }) => native === value));
  }
  return stringify(source) ?? '{}';
}

export const codec: Codec = {
  typed(text, like) {
    if (like?.kind === 'number' && NUMBER.test(text)) return new LosslessNumber(text);
    return like?.kind === 'boolean' && (text === 'true' || text === 'false') ? text === 'true' : text;
  },
  moment: (date) => date.toISOString(),
  preserve: jsonOf,
  restore: parseExactly,
};
