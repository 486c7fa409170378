import type { Problem } from '../../problem.js';
import type { Filter, Settlement, Target } from '../rows.js';
import type { Table } from '../schema.js';
import type { Witness } from './matcher.js';
import type { Leaf, Path, Tree } from './tree.js';

/** A document as it was read, and whatever its store needs to write it back. */
export interface Found<Handle = unknown> {
  tree: Tree;
  handle: Handle;
}

/** `value` is the store's own. */
export type Edit =
  | { kind: 'set'; path: Path; value: unknown }
  | { kind: 'unset'; path: Path }
  | { kind: 'pull'; path: Path; leaves: Leaf[] };

export interface Revision<Handle> extends Found<Handle> {
  witnesses: Witness[];
  edits: Edit[];
}

/** `conflicts` changed after they were read, and were left as they are. */
export interface Written {
  changed: number;
  conflicts: number;
}

/** How a store's values are made from text. */
export interface Codec {
  /** A value of the same type as `like`, where the text can be one. Otherwise the text itself. */
  typed(text: string, like: Leaf | undefined): unknown;
  moment(date: Date): unknown;
  /** Text that `restore` turns into the very same value. */
  preserve(node: Tree): string;
  restore(text: string): unknown;
}

export interface Source<Handle = unknown> {
  /** Every document that matches, and maybe others. Each has at least `fields`, or all of them if those are left out. */
  candidates(target: Target, fields?: string[]): AsyncIterable<Found<Handle>[]>;
}

/** What differs between stores of documents. It throws only PassingError and BlockedError. */
export interface Backend<Handle = unknown> extends Source<Handle> {
  readonly derived: boolean;
  readonly codec: Codec;
  readonly replicas: Source[];
  /** Cheap, and always fresh. */
  list(): Promise<Omit<Table, 'columns' | 'unique' | 'indexes'>[]>;
  inspect(table: string): Promise<Pick<Table, 'unique' | 'indexes'> & { sample: Tree[] }>;
  /** Whether any document has the field. */
  holds(table: string, field: string): Promise<boolean>;
  everything(table: string): AsyncIterable<Found<Handle>[]>;
  revise(table: string, revisions: Revision<Handle>[]): Promise<Written>;
  remove(table: string, documents: Found<Handle>[], filter: Filter): Promise<Written>;
  settle(tables: string[]): Promise<Settlement>;
  check(): Promise<Problem[]>;
  close(): Promise<void>;
}
