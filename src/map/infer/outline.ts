import { flow } from '../flow.js';

/** Part of a YAML document that is yet to be written, with its comments. */
export interface Entry {
  /** Absent for an item of a list. */
  key?: string;
  /** Written on one line. */
  value?: unknown;
  /** Written as it is, in place of `value`. */
  raw?: string;
  children?: Entry[];
  above?: string[];
  beside?: string;
}

/** A name may hold a line break, which would end the comment and start YAML. */
export const comment = (text: string): string => `# ${text.replace(/[\p{Cc}\u2028\u2029]/gu, ' ')}`;

export function linesOf({ key, value, raw, children, above = [], beside }: Entry): string[] {
  const head = key === undefined ? '-' : `${flow(key)}:`;
  const line = [head, children ? '' : (raw ?? flow(value)), beside && comment(beside)].filter(Boolean).join(' ');
  return [...above.map(comment), line, ...(children ?? []).flatMap(linesOf).map((child) => `  ${child}`)];
}

export function dataOf({ value, children }: Entry): unknown {
  if (!children) return JSON.parse(JSON.stringify(value));
  if (children[0]?.key === undefined) return children.map(dataOf);
  return Object.fromEntries(children.map((child) => [child.key, dataOf(child)]));
}

export function commentsOf({ above = [], beside, children = [] }: Entry): string[] {
  return [...above, ...(beside ? [beside] : []), ...children.flatMap(commentsOf)];
}
