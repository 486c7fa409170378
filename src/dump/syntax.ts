import { Damage } from './faults.js';

export type Dialect = 'postgres' | 'mysql';

/** How the text reads at one point of a dump. The dump's own statements change it. */
export interface Syntax {
  readonly dialect: Dialect;
  /** A backslash escapes the next byte in an ordinary string. */
  readonly backslashes: boolean;
  readonly delimiter: string;
  /** The dump's own name for its character set, in lower case. */
  readonly charset: string;
}

export function initialSyntax(dialect: Dialect): Syntax {
  return { dialect, backslashes: dialect === 'mysql', delimiter: ';', charset: 'utf8' };
}

/** What a scan gives when its piece does not end within the bytes at hand. */
export const MORE = -1;

export const TAB = 9;
export const LF = 10;
export const CR = 13;
export const SPACE = 32;
export const DOUBLE_QUOTE = 34;
export const QUOTE = 39;
export const OPEN = 40;
export const CLOSE = 41;
export const COMMA = 44;
export const BACKSLASH = 92;
const HASH = 35;
const DOLLAR = 36;
const STAR = 42;
const DASH = 45;
export const SLASH = 47;
const BACKTICK = 96;

export function isSpace(byte: number | undefined): boolean {
  return byte === SPACE || byte === LF || byte === CR || byte === TAB;
}

export function isWordByte(byte = 0): boolean {
  const letter = byte | 32;
  return (letter >= 97 && letter <= 122) || (byte >= 48 && byte <= 57) || byte === 95 || byte === DOLLAR || byte > 127;
}

export function skipSpace(bytes: Buffer, from: number): number {
  let at = from;
  while (at < bytes.length && isSpace(bytes[at])) at++;
  return at;
}

export function lineEnd(bytes: Buffer, from: number, last: boolean): number {
  const at = bytes.indexOf(LF, from);
  return at >= 0 ? at + 1 : last ? bytes.length : MORE;
}

/** The end of the string or quoted name that opens at `from`. */
export function quotedEnd(bytes: Buffer, from: number, syntax: Syntax): number {
  const quote = bytes[from];
  const escapes =
    syntax.dialect === 'mysql'
      ? syntax.backslashes && quote !== BACKTICK
      : quote === QUOTE &&
        (syntax.backslashes || (((bytes[from - 1] ?? 0) | 32) === 101 && !isWordByte(bytes[from - 2])));
  const limit = bytes.length;
  for (let at = from + 1; at < limit; at++) {
    const byte = bytes[at];
    if (byte === quote) {
      if (at + 1 === limit || bytes[at + 1] !== quote) return at + 1;
      at++;
    } else if (byte === BACKSLASH && escapes) at++;
  }
  return MORE;
}

/** The end of the comment that opens at `from`, or `from` itself when none does. */
export function commentEnd(bytes: Buffer, from: number, { dialect }: Syntax, last: boolean): number {
  const [first, second] = [bytes[from], bytes[from + 1]];
  const mysql = dialect === 'mysql';
  if (first === HASH && mysql) return lineEnd(bytes, from, last);
  if (first === DASH && second === DASH) {
    return mysql && (bytes[from + 2] ?? 0) > SPACE ? from : lineEnd(bytes, from, last);
  }
  if (first !== SLASH || second !== STAR) return from;
  // MySQL runs what stands in /*! */, except MariaDB's sandbox line, whose version no server has.
  if (mysql && /^M?!(?!999999)/.test(bytes.toString('latin1', from + 2, from + 10))) return from;
  for (let at = from + 2, depth = 1; at + 1 < bytes.length; at++) {
    if (bytes[at] === STAR && bytes[at + 1] === SLASH) {
      if (--depth === 0) return at + 2;
      at++;
    } else if (!mysql && bytes[at] === SLASH && bytes[at + 1] === STAR) {
      depth++;
      at++;
    }
  }
  return MORE;
}

/** The end of the word, number, string or quoted name at `from`. Anything else is one byte long. */
export function tokenEnd(bytes: Buffer, from: number, syntax: Syntax): number {
  const byte = bytes[from];
  const mysql = syntax.dialect === 'mysql';
  if (byte === QUOTE || byte === DOUBLE_QUOTE || (byte === BACKTICK && mysql)) return quotedEnd(bytes, from, syntax);
  let at = from + 1;
  if (byte === DOLLAR && !mysql) {
    while (bytes[at] !== DOLLAR && isWordByte(bytes[at])) at++;
    if (bytes[at] !== DOLLAR) return at;
    const tag = bytes.subarray(from, at + 1);
    const closing = bytes.indexOf(tag, at + 1);
    return closing < 0 ? MORE : closing + tag.length;
  }
  // A MySQL delimiter such as $$ may touch the word before it.
  const stop = syntax.delimiter.charCodeAt(0);
  if (isWordByte(byte)) while (bytes[at] !== stop && isWordByte(bytes[at])) at++;
  return at;
}

const ROUTINE = /^CREATE\s+(OR\s+REPLACE\s+)?(FUNCTION|PROCEDURE)\b/i;

/** The end of the statement that starts at `from`, just past its delimiter, found the way its own client finds it. */
export function statementEnd(bytes: Buffer, from: number, syntax: Syntax, last: boolean): number {
  const { delimiter } = syntax;
  const postgres = syntax.dialect === 'postgres';
  const routine = postgres && ROUTINE.test(bytes.toString('latin1', from, from + 40));
  let [parentheses, blocks] = [0, 0];
  for (let at = from; at < bytes.length; ) {
    const byte = bytes[at];
    if (byte === delimiter.charCodeAt(0) && parentheses + blocks === 0) {
      if (bytes.toString('latin1', at, at + delimiter.length) === delimiter) return at + delimiter.length;
    }
    let next = commentEnd(bytes, at, syntax, last);
    if (next === at) next = tokenEnd(bytes, at, syntax);
    if (next === MORE) return MORE;
    if (postgres && byte === OPEN) parentheses++;
    if (postgres && byte === CLOSE && --parentheses < 0) throw new Damage('a bracket closes that was never opened');
    if (routine && parentheses === 0 && next - at <= 5) {
      // The statements of a BEGIN ATOMIC body are not quoted.
      const word = bytes.toString('latin1', at, next).toUpperCase();
      if (word === 'BEGIN' || (word === 'CASE' && blocks > 0)) blocks++;
      if (word === 'END' && blocks > 0) blocks--;
    }
    at = next;
  }
  return MORE;
}

/** The syntax that holds after this statement or client command. */
export function syntaxAfter(syntax: Syntax, text: string): Syntax {
  if (syntax.dialect === 'postgres') {
    const [, name, value = ''] =
      /^SET\s+(client_encoding|standard_conforming_strings)\s*(?:=|TO)\s*'?([\w-]+)/i.exec(text) ?? [];
    if (!name) return syntax;
    const setting = value.toLowerCase();
    return /^client/i.test(name) ? { ...syntax, charset: setting } : { ...syntax, backslashes: setting === 'off' };
  }
  const delimiter = /^DELIMITER\s+(\S+)/i.exec(text)?.[1];
  if (delimiter) return { ...syntax, delimiter };
  const charset = /^(?:\/\*!\d*\s*)?SET\s+NAMES\s+'?(\w+)/i.exec(text)?.[1];
  return charset ? { ...syntax, charset: charset.toLowerCase() } : syntax;
}
