import { randomInt } from 'node:crypto';
import { decodeValue, inUtc } from '../../../dump/literals.js';
import type { DumpReader } from '../../../dump/reader.js';
import { BACKSLASH, QUOTE, SPACE } from '../../../dump/syntax.js';
import { parseJson, scalarsAt, scalarText } from '../../json-path.js';
import type { Match, Row, Value } from '../../rows.js';
import type { Column, Table } from '../../schema.js';
import { canonical, foldEmail } from '../../values.js';
import type { Layout } from './tables.js';

const SEED = randomInt(2 ** 31);
const PRIME = 0x01000193;
const END_OF_VALUE = 0x10000;
const NULL_VALUE = 0x10001;
const SPELT_PLAINLY = new Set(['integer', 'text', 'enum', 'uuid', 'date']);

/** One way of matching a table's rows: by these columns, read in this way. Rows are indexed and tested by its keys. */
export class Lookup {
  readonly id: string;
  private readonly columns: Column[];
  private readonly path: string | undefined;
  private readonly email: boolean;
  private readonly nested: boolean;
  private readonly whole: boolean;

  constructor(table: Table, { columns, path, email = false, whole = false }: Omit<Match, 'values'>) {
    this.columns = columns.map((name) => {
      const column = table.columns.get(name);
      if (!column) throw new RangeError('The dump has no such column');
      return column;
    });
    this.path = path;
    this.email = email;
    this.whole = whole;
    this.nested = !whole && (path !== undefined || this.columns.some(({ array }) => array));
    this.id = JSON.stringify([table.name, columns, path, email, this.nested]);
  }

  /** The keys that a match's values stand for. A value that its column cannot hold gives none. */
  wanted(values: Row[]): Row[] {
    const held = (value: Value, column: Column): Value | undefined =>
      value === null || this.whole || this.path || this.email ? value : canonical(column, value);
    return values.flatMap((tuple) => {
      const key = this.columns.map((column, at) => held(tuple[at] ?? null, column));
      return key.includes(undefined) ? [] : [this.comparable(key as Row)];
    });
  }

  keysOf(read: (column: string) => Value): Row[] {
    const values = this.columns.map(({ name }) => read(name));
    if (!this.nested) return [this.comparable(values)];
    const choices = values.map((value, at): Value[] => {
      if (value === null) return [null];
      if (this.path) return [...scalarsAt(value, this.path), ...scalarsAt(value, `${this.path}[*]`)];
      if (!this.columns[at]?.array) return [value];
      return [parseJson(value)]
        .flat(8)
        .flatMap((node) => (typeof node === 'boolean' ? String(node) : (scalarText(node) ?? [])));
    });
    const tuples = choices.reduce<Row[]>(
      (heads, tails) => heads.flatMap((head) => tails.map((tail) => [...head, tail])),
      [[]],
    );
    return tuples.map((tuple) => this.comparable(tuple));
  }

  /** Makes a function that gives `add` the hash of each key of the row that a reader is at. Null keys are left out. */
  hasher(layout: Layout, add: (hash: number) => void): (reader: DumpReader) => void {
    const { head } = layout.run;
    const positions = this.columns.map(({ name }) => layout.positions.get(name) ?? -1);
    const decoded = ({ bytes, fields }: DumpReader): void => {
      const read = (name: string): Value => {
        const at = layout.positions.get(name) ?? -1;
        const column = layout.columns[at];
        return column ? decodeValue(bytes.toString('latin1', fields.starts[at], fields.ends[at]), head, column) : null;
      };
      for (const key of this.keysOf(read)) if (!isNull(key)) add(hashOf(key));
    };
    const plain =
      !this.nested &&
      !positions.includes(-1) &&
      this.columns.every(({ kind, type, array }) => !array && SPELT_PLAINLY.has(kind) && !type.startsWith('bit'));
    if (!plain) return decoded;
    const folds = this.columns.map(({ kind }) => this.email || kind === 'uuid');
    const integers = this.columns.map(({ kind }) => kind === 'integer');
    const quoted = head.style === 'insert';
    // Nearly every key is ASCII with no escapes, and then its bytes are its text. This loop is most of a pass.
    return (reader) => {
      const { bytes, fields } = reader;
      let hash = SEED;
      for (let column = 0; column < positions.length; column++) {
        let start = fields.starts[positions[column] as number] as number;
        let end = fields.ends[positions[column] as number] as number;
        const inQuotes = quoted && bytes[start] === QUOTE;
        if (inQuotes) {
          start++;
          end--;
        }
        const digits = integers[column] || (quoted && !inQuotes);
        if (bytes[start] === SPACE || bytes[end - 1] === SPACE || (digits && bytes[start] === 48 && end - start > 1))
          return decoded(reader);
        for (let at = start; at < end; at++) {
          const byte = bytes[at] as number;
          if (digits ? byte < 48 || byte > 57 : byte < SPACE || byte > 126 || byte === BACKSLASH || byte === QUOTE)
            return decoded(reader);
          hash = Math.imul(hash ^ (folds[column] && byte >= 65 && byte <= 90 ? byte + 32 : byte), PRIME);
        }
        hash = Math.imul(hash ^ END_OF_VALUE, PRIME);
      }
      add(mixed(hash));
    };
  }

  /** One spelling for values that their type holds equal. */
  private comparable(tuple: Row): Row {
    return tuple.map((value, at) => {
      if (value === null || this.email) return value && foldEmail(value);
      const kind = this.path ? 'json' : this.columns[at]?.kind;
      if (kind === 'timestamp') return withoutZeros(inUtc(value).replace('T', ' ').replace(/\+00$/, ''));
      return kind === 'decimal' ? withoutZeros(value) : value;
    });
  }
}

export function isNull(key: Row): boolean {
  return key.every((value) => value === null);
}

export function hashOf(key: Row): number {
  let hash = SEED;
  for (const value of key) {
    for (let at = 0; value !== null && at < value.length; at++) hash = Math.imul(hash ^ value.charCodeAt(at), PRIME);
    hash = Math.imul(hash ^ (value === null ? NULL_VALUE : END_OF_VALUE), PRIME);
  }
  return mixed(hash);
}

function mixed(hash: number): number {
  const spread = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  return (spread ^ (spread >>> 13)) >>> 0;
}

function withoutZeros(text: string): string {
  return text.replace(/(\.\d*?)0+$/, '$1').replace(/\.$/, '');
}
