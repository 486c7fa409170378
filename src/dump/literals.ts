import type { Column } from '../stores/schema.js';
import { charsetOf } from './charset.js';
import { unreadable, unsupported } from './faults.js';
import type { Head } from './head.js';
import { arrayToJson, jsonToArray } from './postgres-array.js';

// Escapes are undone on "binary strings", which hold one byte in each character.

const CONTROLS: Record<string, string> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };
const MYSQL_CONTROLS: Record<string, string> = {
  0: '\0',
  b: '\b',
  n: '\n',
  r: '\r',
  t: '\t',
  Z: '\x1a',
  '%': '\\%',
  _: '\\_',
};
const ESCAPED: Record<string, string> = {
  '\b': 'b',
  '\f': 'f',
  '\n': 'n',
  '\r': 'r',
  '\t': 't',
  '\v': 'v',
  '\0': '0',
  '\x1a': 'Z',
};
const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const NUMERIC_KINDS = new Set(['integer', 'decimal', 'float']);

/** The canonical text (see stores/values.ts) of one value as a dump writes it. */
export function decodeValue(written: string, { style, syntax }: Head, column: Column): string | null {
  const raw = style === 'copy' ? (written === '\\N' ? null : unescapePostgres(written)) : literal(written);
  if (raw === null) return null;
  if (column.kind === 'binary' && syntax.dialect === 'mysql') return `\\x${Buffer.from(raw, 'latin1').toString('hex')}`;
  const text = /[\x80-\xff]/.test(raw) ? charsetOf(syntax).decode(Buffer.from(raw, 'latin1')) : raw;
  const element = (value: string): string => canonicalText(value, column);
  return column.array ? arrayToJson(text, column, element) : element(text);

  function literal(text: string): string | null {
    const bits = syntax.dialect === 'mysql' && /^bit\b/.test(column.type) && column.kind !== 'binary';
    const fromBytes = (bytes: string): string =>
      bits ? BigInt(`0x0${Buffer.from(bytes, 'latin1').toString('hex')}`).toString() : bytes;
    if (NUMBER.test(text)) return text;
    if (/^(NULL|DEFAULT)$/i.test(text)) return null;
    if (/^(true|false)$/i.test(text))
      return syntax.dialect === 'mysql' ? String(Number(text.length === 4)) : text.toLowerCase();
    if (/^0x[\da-f]*$/i.test(text)) return fromBytes(Buffer.from(text.slice(2), 'hex').toString('latin1'));
    const [, prefix = '', body] = /^([ENBX]|_\w+\s*)?'([\s\S]*)'(?:::[\w ."[\]()]+)?$/i.exec(text) ?? [];
    if (body === undefined) throw unsupported(`has an expression in the place of a value of ${column.name}`);
    const mark = prefix.toUpperCase();
    if (syntax.dialect === 'postgres') {
      return mark === 'E' || syntax.backslashes ? unescapePostgres(body, true) : body.replaceAll("''", "'");
    }
    if (mark === 'B') return BigInt(`0b0${body}`).toString();
    if (mark === 'X') return fromBytes(Buffer.from(body, 'hex').toString('latin1'));
    return fromBytes(
      body.replace(/\\([\s\S])|''/g, (_, escaped?: string) => (escaped ? (MYSQL_CONTROLS[escaped] ?? escaped) : "'")),
    );
  }
}

function unescapePostgres(text: string, quoted = false): string {
  if (!quoted && !text.includes('\\')) return text;
  return text.replace(
    /\\(?:([0-7]{1,3})|x([\da-fA-F]{1,2})|([\s\S]))|''/g,
    (all, octal?: string, hex?: string, other?: string) => {
      if (other) return CONTROLS[other] ?? other;
      if (octal || hex) return String.fromCharCode(Number.parseInt(octal ?? hex ?? '', octal ? 8 : 16) & 255);
      return quoted ? "'" : all;
    },
  );
}

function canonicalText(text: string, column: Column): string {
  switch (column.kind) {
    case 'integer':
      return text.replace(/^\+?0*(?=\d)/, '');
    case 'boolean':
      return /^(t|true|1)$/.test(text) ? 'true' : /^(f|false|0)$/.test(text) ? 'false' : text;
    case 'timestamp':
      return inUtc(text);
    case 'uuid':
      return text.toLowerCase();
    case 'binary':
      return text.startsWith('\\x')
        ? text.toLowerCase()
        : `\\x${Buffer.from(unescapePostgres(text), 'latin1').toString('hex')}`;
    default:
      // The spaces that fill a char(n) are not part of its value.
      return /^(character|char|bpchar)(\(|\[|$)/.test(column.type) ? text.replace(/(?<! ) +$/, '') : text;
  }
}

const ZONED = /^(\d{4}-\d\d-\d\d)[ T](\d\d:\d\d:\d\d)(\.\d+)?(?:Z|([-+])(\d\d):?(\d\d)?:?(\d\d)?)$/;

/** pg_dump writes times in its server's zone, and a rows store gives them in UTC. Other text stays as it is. */
export function inUtc(text: string): string {
  const parts = text.endsWith('+00') ? null : ZONED.exec(text);
  if (!parts) return text;
  const [, day, time, fraction = '', sign, hours = 0, minutes = 0, seconds = 0] = parts;
  const offset = (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * (sign === '-' ? -1000 : 1000);
  const moment = new Date(Date.parse(`${day}T${time}Z`) - offset).toJSON();
  return moment ? `${moment.slice(0, 10)} ${moment.slice(11, 19)}${fraction}+00` : text;
}

/** The reverse of `decodeValue`. */
export function encodeValue(value: string | null, { style, syntax }: Head, column: Column): Buffer {
  if (value === null) return Buffer.from(style === 'copy' ? '\\N' : 'NULL');
  const mysql = syntax.dialect === 'mysql';
  let text = column.array ? jsonToArray(value) : value;
  if (column.kind === 'timestamp') text = mysql ? inUtc(text).replace(/\+00$/, '') : inUtc(text);
  if (column.kind === 'binary' && !column.array) {
    const hex = /^\\x([\da-f]{2})*$/i.test(text) ? text.slice(2) : Buffer.from(text).toString('hex');
    if (mysql) return Buffer.from(hex ? `0x${hex}` : "''");
    text = `\\x${hex}`;
  }
  if (/^(true|false)$/.test(text) && (column.kind === 'boolean' || column.kind === 'integer')) {
    return Buffer.from(mysql ? String(Number(text === 'true')) : style === 'copy' ? text.slice(0, 1) : text);
  }
  const escapeOne = (character: string): string => `\\${ESCAPED[character] ?? character}`;
  if (style === 'copy') text = text.replace(/[\\\b\f\n\r\t\v]/g, escapeOne);
  else if (!((NUMERIC_KINDS.has(column.kind) || (mysql && /^bit\b/.test(column.type))) && NUMBER.test(text))) {
    // biome-ignore lint/suspicious/noControlCharactersInRegex: these are the characters that mysqldump escapes.
    if (mysql) text = `'${text.replace(/[\\'"\0\n\r\x1a]/g, escapeOne)}'`;
    else text = `'${text.replace(syntax.backslashes ? /['\\]/g : /'/g, '$&$&')}'`;
  }
  const bytes = charsetOf(syntax).encode(text);
  if (bytes) return bytes;
  throw unreadable(
    `The replacement for ${column.name} cannot be written in the dump's character set.`,
    'Choose a plainer one.',
  );
}
