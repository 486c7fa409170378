import { isAscii, isUtf8 } from 'node:buffer';
import { unsupported } from './faults.js';
import type { Syntax } from './syntax.js';

export interface Charset {
  decode(bytes: Buffer): string;
  /** Undefined when the text has a character that the set lacks. */
  encode(text: string): Buffer | undefined;
}

const STRAY = 0xdc00;

/** Bytes that are not UTF-8 become lone surrogates, so that two different values never read as one. */
const utf8: Charset = {
  decode: (bytes) =>
    isUtf8(bytes)
      ? bytes.toString()
      : bytes.toString('latin1').replace(/[\x80-\xff]/g, (byte) => String.fromCharCode(STRAY + byte.charCodeAt(0))),
  encode: (text) =>
    Buffer.concat(
      text
        .split(/([\udc80-\udcff])/u)
        .map((part, at) => (at % 2 ? Buffer.of(part.charCodeAt(0) - STRAY) : Buffer.from(part))),
    ),
};

// Sets such as Shift JIS and GBK are left out: their second bytes can look like a backslash.
const SINGLE_BYTE: Record<string, string> = {
  latin2: 'iso-8859-2',
  latin9: 'iso-8859-15',
  koi8r: 'koi8-r',
  koi8u: 'koi8-u',
  ...Object.fromEntries(
    [1250, 1251, 1252, 1253, 1254, 1255, 1256, 1257].flatMap((page) => [
      [`win${page}`, `windows-${page}`],
      [`cp${page}`, `windows-${page}`],
    ]),
  ),
};

function singleByte(label: string | undefined): Charset {
  const all = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
  // Some releases of Node read windows-1252 as Latin-1 unless they are streaming.
  const characters = label ? new TextDecoder(label).decode(all, { stream: true }) : all.toString('latin1');
  return {
    decode: (bytes) => (isAscii(bytes) ? bytes.toString() : Array.from(bytes, (byte) => characters[byte]).join('')),
    encode(text) {
      const bytes = Array.from(text, (character) => characters.indexOf(character));
      return bytes.includes(-1) ? undefined : Buffer.from(bytes);
    },
  };
}

const made = new Map<string | undefined, Charset>();

export function charsetOf({ dialect, charset }: Syntax): Charset {
  if (/^(utf-?8|unicode|sql_ascii|ascii|binary)/.test(charset)) return utf8;
  // What MySQL calls latin1 is the Windows code page.
  const name = dialect === 'mysql' && charset === 'latin1' ? 'cp1252' : charset;
  if (name !== 'latin1' && !Object.hasOwn(SINGLE_BYTE, name)) {
    throw unsupported(`is in the character set ${charset.slice(0, 20)}`);
  }
  const label = SINGLE_BYTE[name];
  const found = made.get(label) ?? singleByte(label);
  made.set(label, found);
  return found;
}
