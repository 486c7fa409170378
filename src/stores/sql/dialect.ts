import type { RandomShape } from '../replacement-values.js';
import type { Row } from '../rows.js';
import type { Column, Table } from '../schema.js';
import type { Fault } from './faults.js';

/** What differs between SQL engines. Everything else is written once, in the files beside this one. */
export interface Dialect {
  /** Connects on first use. */
  pool(endpoint: Endpoint): Pool;
  /** Undefined when the error is not the driver's. */
  faultOf(error: unknown): Fault | undefined;
  /** Cheap, and different after any migration or change of rights. It may also differ when nothing changed. */
  stamp(session: Session): Promise<string>;
  /** `mapped` names the tables of the map. */
  tables(session: Session, mapped: string[]): Promise<SqlTable[]>;
  syntax: Syntax;
  deletion: Deletion;
  copies: Copies;
  /** Conditions that split a table with no `order` into bounded scans. */
  slices?(session: Session, table: SqlTable): Promise<string[]>;
}

export interface Endpoint {
  store: string;
  url: string;
  directory: string;
  readOnly: boolean;
  connections: number;
  lockTimeoutMs: number;
  /** Zero is no limit. */
  statementTimeoutMs: number;
}

export interface SqlColumn extends Column {
  /** Its quoted name. */
  sql: string;
  /** What the dialect needs to know of the type: a base type, or an affinity. */
  native: string;
  /** Its `=` may hold between different texts. */
  loose?: boolean;
  charset?: string;
  collation?: string;
}

export interface SqlTable extends Table {
  /** Its quoted, qualified name. */
  sql: string;
  columns: Map<string, SqlColumn>;
  /** Tells each row from all others: the key, or the engine's own row address. Empty when nothing does. */
  address: SqlColumn[];
  /** Indexed columns that a scan can walk in order. */
  order: SqlColumn[];
  /** One of its constraints answers a conflict by deleting the other row. */
  replacesOnConflict?: boolean;
  /** Its storage engine has no transactions. */
  cannotRollBack?: boolean;
  /** Which foreign keys into it our role may be unable to see: those of other databases, or even those of this one. */
  unseenKeys?: 'elsewhere' | 'anywhere';
}

/** Gives the SQL that stands for a value. No value reaches a statement in any other way. */
export type Bind = (value: string | number | string[]) => string;
export type Sql = string | ((bind: Bind) => string);

/** One connection, on loan. Every value that it reads is text. */
export interface Session {
  /** `routine`: every request sends this same text, and planning it costs more than running it. */
  rows(sql: Sql, routine?: boolean): Promise<Row[]>;
  /** For results of any size. Not inside a transaction. */
  pages(sql: Sql): AsyncIterable<Row[]>;
  /** Gives the number of rows written. */
  run(sql: Sql): Promise<number>;
  /** Rows read in it with `Syntax.locking` do not change unnoticed until it ends. */
  transaction<Result>(work: () => Promise<Result>): Promise<Result>;
  /** Runs the work, checks deferred constraints where the engine can, and rolls back. */
  rehearse(work: () => Promise<unknown>): Promise<void>;
  /** Runs a statement that rewrites a table or a view, with no limit on its time. */
  maintain(sql: string): Promise<Row[]>;
  release(): void;
}

export interface Pool {
  session(): Promise<Session>;
  close(): Promise<void>;
}

export interface Syntax {
  /** Ends a SELECT that locks its rows. Empty where the transaction itself guards them. */
  locking: string;
  /** Selects a column's canonical text. */
  read(column: SqlColumn): string;
  /** That text, compared byte for byte. */
  bytes(column: SqlColumn): string;
  /** What `bytes` gives, with its ASCII letters in lower case. */
  lower(bytes: string): string;
  hasNonAscii(column: SqlColumn): string;
  /** True of every ASCII value that folds to one of the emails. */
  nearEmails(column: SqlColumn, emails: string[], bind: Bind): string;
  /** True of every array or JSON value that holds one of the values. Undefined where there is no quick way. */
  nearElements?(column: SqlColumn, values: string[], path: string, bind: Bind): string | undefined;
  /** Where `needle` first is in `text`, from 1, or 0. */
  position(text: string, needle: string): string;
  oneOf(text: string, values: string[], bind: Bind): string;
  /** The form that `among` takes, or undefined when the column cannot hold the value. */
  admit(column: SqlColumn, value: string): string | undefined;
  /** Exactly the rows that have one of these admitted tuples, by an index where there is one; or all that `=` finds. */
  among(columns: SqlColumn[], tuples: string[][], bind: Bind, collated?: boolean): string;
  /** The rows after this tuple, or those up to it, in the columns' own order. */
  beyond(columns: SqlColumn[], side: '>' | '<=', tuple: string[], bind: Bind): string;
  /** A foreign key's own comparison. */
  refers(parent: SqlColumn, parentSql: string, child: SqlColumn): string;
  /** A value to assign. */
  literal(column: SqlColumn, value: string, bind: Bind): string;
  /** A new value for each row. */
  random(shape: RandomShape, bind: Bind): string;
}

/** Rows of one table, named exactly. */
export interface Doomed {
  table: SqlTable;
  where(bind: Bind): string;
}

export interface Deletion {
  /** True when the engine will not itself refuse to leave orphans, so that every foreign key needs a look. */
  isUnchecked(tables: SqlTable[], entangled: boolean): boolean;
  /** Runs before the transaction. */
  prepare?(session: Session, tables: SqlTable[]): Promise<void>;
  /** Deletes rows that nothing else points at. `entangled` ones may point at each other. */
  remove(session: Session, doomed: Doomed[], entangled: boolean): Promise<number>;
}

/** The engine's own copies of rows. */
export interface Copies {
  /** Refreshes stored views over these tables, and gives their SQL names. */
  refreshViews?(session: Session, tables: SqlTable[]): Promise<string[]>;
  /** Clears deleted bytes from the files of these relations. False when some must stay for now. */
  scrub(session: Session, relations: string[]): Promise<boolean>;
  replication?: {
    /** How far the primary has written. Undefined when it keeps no such count. */
    position(primary: Session): Promise<string | undefined>;
    /** Undefined when this server does not replay the primary's log. */
    hasReplayed(replica: Session, position: string): Promise<boolean | undefined>;
  };
}
