import type { Bind, SqlColumn, Syntax } from './dialect.js';

// Engines and locales agree on the case of ASCII letters only, and JSON may escape any character. So a text is looked
// for by its longest run of plain ASCII, and a value with an escape that could hide that run is always a candidate.

const NOT_PLAIN = /i\u0307|[^ -~]|["\\/]/;
/** Up to this many needles are each looked for. More are first put through a cheaper test. */
const FEW = 3;
/** How many characters before an `@` are looked up in a set. */
const WINDOW = 6;
const MOST_GATES = 12;

/** True of every value that contains one of the texts, in any letter case or JSON spelling, and of few others. */
export function mayContain(syntax: Syntax, column: SqlColumn, texts: string[], bind: Bind): string {
  const text = syntax.lowered(column);
  const has = (needle: string): string => `${syntax.position(text, bind(needle))} > 0`;
  const needles = new Set<string>();
  const foreign: string[] = [];
  for (const whole of texts) {
    const needle = longestRun(whole.toLowerCase());
    if (needle.length >= 3 || (needle !== '' && !/[\x80-\uffff]/.test(whole))) needles.add(needle);
    else if (/[\x80-\uffff]/.test(whole)) foreign.push(whole);
    else return `${column.sql} IS NOT NULL`;
  }
  const tests = foreign.length > 0 ? [syntax.hasNonAscii(column), has('\\u')] : [has('\\u00')];
  const addresses = needles.size > FEW ? [...needles].filter((needle) => needle.indexOf('@') > 0) : [];
  if (addresses.length > 0) tests.push(byAtSign(syntax, text, addresses, bind));
  for (const address of addresses) needles.delete(address);
  for (const [gate, group] of gated([...needles])) {
    tests.push(group.length > FEW ? has(gate) : `${has(gate)} AND (${group.map(has).join(' OR ')})`);
  }
  return tests.join(' OR ');
}

function longestRun(text: string): string {
  return text.split(NOT_PLAIN).reduce((longest, run) => (run.length > longest.length ? run : longest), '');
}

/** Looks up what stands before a value's only `@`, at the same cost for any number of addresses. */
function byAtSign(syntax: Syntax, text: string, addresses: string[], bind: Bind): string {
  const at = syntax.position(text, "'@'");
  const windows = new Map<number, Set<string>>();
  for (const address of addresses) {
    const window = address.slice(0, address.indexOf('@')).slice(-WINDOW);
    // Few lengths mean few look-ups.
    const length = window.length === WINDOW ? WINDOW : Math.min(window.length, 3);
    windows.set(length, (windows.get(length) ?? new Set()).add(window.slice(-length)));
  }
  const lookUps = [...windows].map(([length, set]) =>
    syntax.oneOf(`substr(${text}, ${at} - ${length}, ${length})`, [...set], bind),
  );
  const another = `${syntax.position(`substr(${text}, ${at} + 1)`, "'@'")} > 0`;
  return `${at} > 0 AND (${[...lookUps, another].join(' OR ')})`;
}

/** Groups needles under a few pieces that they share, such as a dialling code. The pieces are as long as can be. */
function gated(needles: string[]): Map<string, string[]> {
  for (let length = Math.max(0, ...needles.map((needle) => Math.min(needle.length, 16))); ; length--) {
    const groups = new Map<string, string[]>();
    for (const needle of needles) {
      const gate = needle.slice(0, length);
      groups.set(gate, [...(groups.get(gate) ?? []), needle]);
    }
    if (groups.size <= MOST_GATES || length <= 1) return groups;
  }
}
