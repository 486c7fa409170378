import { groupBy } from './catalog-parts.js';
import type { Bind, SqlColumn, Syntax } from './dialect.js';

// Engines and locales agree on the case of ASCII letters only, and JSON may escape any character. So a text is looked
// for by its longest run of plain ASCII, and a value with an escape that could hide that run is always a candidate.

const NOT_PLAIN = /i\u0307|[^ -~]|["\\/]/;
const NON_ASCII = /[\x80-\uffff]/;
/** Rare in prose, and found without changing its case: an email's, an email's in a URL, and a phone number's. */
const ANCHORS = ['@', '%40', '+'];
/** How many characters before an `@` are looked up in a set. */
const WINDOW = 6;

/** Tests that pass every value that contains one of some texts, in any letter case or JSON spelling, and few others. */
export class Needles {
  private readonly runs: string[];
  /** Some text has too little ASCII to be told by it. */
  private readonly hasForeign: boolean;
  private pattern?: RegExp;

  constructor(texts: string[]) {
    const all = texts.map((text) => ({ text, run: longestRun(text.toLowerCase()) }));
    const plain = all.filter(({ text, run }) => run.length >= 3 || !NON_ASCII.test(text));
    this.runs = [...new Set(plain.map(({ run }) => run))];
    this.hasForeign = plain.length < all.length;
  }

  /** One pass over the value, however many texts there are. */
  mayBeIn(value: string): boolean {
    const escaped = (run: string): string => run.replace(/[^a-z\d]/g, '\\$&');
    this.pattern ??= new RegExp(
      [...this.runs.map(escaped), this.hasForeign ? `\\\\u|${NON_ASCII.source}` : '\\\\u00'].join('|'),
    );
    return this.pattern.test(value.toLowerCase()) || (this.hasForeign && NON_ASCII.test(value));
  }

  /** SQL makes one pass for each text. Past `most` of a kind, it is cheaper to let values through to `mayBeIn`. */
  condition(syntax: Syntax, column: SqlColumn, most: number, bind: Bind): string {
    const text = syntax.bytes(column);
    const has = (piece: string): string =>
      `${syntax.position(/[a-z]/.test(piece) && piece[0] !== '\\' ? syntax.lower(text) : text, bind(piece))} > 0`;
    const groups = groupBy(this.runs, (run) => ANCHORS.find((anchor) => run.includes(anchor)) ?? '');
    if (this.runs.includes('') || (groups.get('')?.length ?? 0) > most) return `${column.sql} IS NOT NULL`;
    const tests = [...groups].map(([anchor, runs]) => {
      if (anchor === '') return runs.map(has).join(' OR ');
      if (runs.length <= most) return `${has(anchor)} AND (${runs.map(has).join(' OR ')})`;
      const haveNames = anchor === '@' && runs.every((run) => run.indexOf('@') > 0);
      return haveNames ? `${has(anchor)} AND (${byName(syntax, text, runs, bind)})` : has(anchor);
    });
    return [...tests, ...(this.hasForeign ? [syntax.hasNonAscii(column), has('\\u')] : [has('\\u00')])].join(' OR ');
  }
}

function longestRun(text: string): string {
  return text.split(NOT_PLAIN).reduce((longest, run) => (run.length > longest.length ? run : longest), '');
}

/** Looks up what stands before a value's only `@`, at the same cost for any number of addresses. */
function byName(syntax: Syntax, text: string, addresses: string[], bind: Bind): string {
  const at = syntax.position(text, "'@'");
  const names = addresses.map((address) => address.slice(0, address.indexOf('@')));
  // Few lengths mean few look-ups.
  const windows = names.map((name) => name.slice(name.length >= WINDOW ? -WINDOW : -3));
  const lookUps = [...groupBy(windows, ({ length }) => String(length))].map(([length, group]) =>
    syntax.oneOf(syntax.lower(`substr(${text}, ${at} - ${length}, ${length})`), group, bind),
  );
  return [...lookUps, `${text} LIKE '%@%@%'`].join(' OR ');
}
