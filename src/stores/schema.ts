/** What a rows store knows of its own shape. */

export type ColumnKind =
  | 'integer'
  | 'decimal'
  | 'float'
  | 'text'
  | 'enum'
  | 'uuid'
  | 'boolean'
  | 'date'
  | 'timestamp'
  | 'json'
  | 'binary'
  | 'other';

export interface Column {
  name: string;
  /** Of the elements, for an array. A domain has its base type's kind. */
  kind: ColumnKind;
  /** The store's own name for the type. */
  type: string;
  array: boolean;
  nullable: boolean;
  /** Characters of text, or bytes of binary. */
  maxLength?: number;
  /** The least and greatest value of an integer. */
  range?: readonly [bigint, bigint];
  /** The labels of an enum. */
  labels?: string[];
  /** Computed from other columns, so it cannot be set. */
  generated?: boolean;
}

export interface ForeignKey {
  columns: string[];
  table: string;
  references: string[];
  onDelete: 'cascade' | 'set null' | 'set default' | 'restrict' | 'no action';
}

/** Partitions are not tables of their own: their rows, foreign keys and triggers count as their parent's. */
export interface Table {
  /** As the map spells it: `schema.table` outside the default schema. */
  name: string;
  columns: Map<string, Column>;
  /** Documents: `columns` is a sample, and any other dotted name is a field too. */
  schemaless?: boolean;
  /** The primary key, or else a unique set of NOT NULL columns. Empty when nothing tells rows apart. */
  key: string[];
  /** Every unique set of columns, the key among them. */
  unique: string[][];
  /** The columns, in order, of each index that covers all rows. */
  indexes: string[][];
  foreignKeys: ForeignKey[];
  /** What our connection may do. `read` is false too when row-level security would hide rows. */
  can: { read: boolean; update: boolean; delete: boolean };
  /** Names of the triggers and rules that fire on update or delete. */
  triggers: string[];
  /** The store keeps old versions of rows that a delete does not reach. */
  versioned?: boolean;
  /** In another database, and listed only because a foreign key of its points into this one. */
  outside?: boolean;
  /** Its partitions, named as tables are. A dump lists their rows under these names. */
  partitions?: string[];
  estimatedRows?: number;
}

export interface Schema {
  tables: Map<string, Table>;
}

export function columnOf(table: Table, name: string): Column | undefined {
  const known = table.columns.get(name);
  if (known || !table.schemaless) return known;
  return { name, kind: 'other', type: 'unknown', array: false, nullable: true };
}
