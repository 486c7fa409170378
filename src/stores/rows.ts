import type { Replacements, RowsConfig } from '../map/table-schema.js';
import type { Schema } from './schema.js';
import type { Store } from './store.js';

/**
 * Every value travels as its canonical text (see values.ts), so nothing is rounded or coerced. A value that is read,
 * then written or matched, is the same value. JSON and array columns read as JSON text.
 */
export type Value = string | null;
export type Row = Value[];

/**
 * True of a row whose `columns` equal one of the `values` tuples: exactly, by the column's type, with no coercion or
 * collation folding. A value that the column cannot hold matches nothing. A null matches NULL. An array column
 * matches on any element. No `values` matches no row.
 */
export interface Match {
  columns: string[];
  values: Row[];
  /** Into the one JSON column. A string or a number found there matches by its text. */
  path?: string;
  /** Ignore letter case and surrounding spaces, but not accents. `values` are already folded. */
  email?: boolean;
  /** Set by the engine on a match against an array's elements. A store knows that from the column. */
  elements?: boolean;
  /** Compare as the column's collation does, and so as a foreign key does. Only for finding what would block. */
  collated?: boolean;
  /** Compare a JSON or array column's whole text, as `find` gave it, rather than its elements. */
  whole?: boolean;
}

/** All must hold. A store refuses an empty filter. It may hold some 10,000 tuples. */
export type Filter = Match[];

export interface Target {
  table: string;
  filter: Filter;
}

export interface Change {
  set: Replacements;
  /**
   * Takes these values out of an array or JSON column, and leaves the rest as it was. An array's element is removed
   * (at a path: when the path ends in `[*]`); an object's member becomes null.
   */
  unlink?: Match;
  /** As `unlink`, but each value gives way to this one. It is asked only of a `schemaless` table. */
  relink?: { match: Match; value: string };
}

export interface RowReader {
  /** The matching rows, in pages of at most PAGE_ROWS, in bounded memory. Use the store for nothing else meanwhile. */
  find(target: Target, columns: string[]): AsyncIterable<Row[]>;
}

export const PAGE_ROWS = 5000;

export interface Search {
  table: string;
  /** Text, JSON or array columns. */
  within: string[];
  /** In lower case. A row is a candidate when a column contains one, in any case. Left out: every row is. */
  fragments?: string[];
  returning: string[];
  /** Read a replica if there is one. */
  offload?: boolean;
}

/** What `settle` did and saw, for the certificate. */
export interface Settlement {
  notes: string[];
  /** The bytes were cleared from the data files. */
  scrubbed?: boolean;
  /** Copies that it knows of and could not reach, such as `versioned_history`. */
  unreached: { code: string; table: string }[];
}

/** A field that no document of a table has. */
export interface AbsentField {
  field: string;
  /** The names that it may be a misspelling of. */
  others: string[];
}

/** Writes take short transactions, are safe to repeat, and return how many rows they changed. */
export interface RowStore extends Store, RowReader {
  readonly config: RowsConfig;
  /** It is filled from other stores, like a search index, so it is erased after them. */
  readonly derived: boolean;
  /** Each is read back after `settle`. */
  readonly replicas: RowReader[];
  /** Cheap to call: the same object until a migration or a change of rights is noticed. */
  schema(): Promise<Schema>;
  /** For a `schemaless` table: those of these fields that it lacks altogether. An empty table lacks none. */
  absentFields?(table: string, fields: string[]): Promise<AbsentField[]>;
  /** For each target, false only if `find` would give nothing. It is one round trip for them all. */
  mayHaveRows?(targets: Target[]): Promise<boolean[]>;
  /** One pass over a table in bounded statements. It may give too many candidates, but never too few. */
  search(search: Search): AsyncIterable<Row[]>;
  update(target: Target, change: Change): Promise<number>;
  /** Throws what `update` would, and changes nothing. It does nothing where that cannot be promised. */
  rehearse?(target: Target, change: Change): Promise<void>;
  /**
   * Deletes all the targets as one, so that they may point at each other. It never cascades: if any other row still
   * points at one by a foreign key, of any delete rule, it deletes nothing and throws `still_referenced`.
   */
  delete(targets: Target[]): Promise<number>;
  /**
   * Brings the store's own copies of these tables up to date: views, replicas, unrefreshed segments. While a replica is
   * behind it waits a few seconds, then throws a PassingError.
   */
  settle(tables: string[]): Promise<Settlement>;
}

export async function findAll(reader: RowReader, target: Target, columns: string[]): Promise<Row[]> {
  const rows: Row[] = [];
  for await (const page of reader.find(target, columns)) rows.push(...page);
  return rows;
}
