import type { Column, ForeignKey, Schema, Table } from '../../stores/schema.js';
import { stemOf } from './words.js';

/** Rows of `from` point at rows of `to`. It says nothing yet about whose they are. */
export interface Edge {
  from: Table;
  columns: string[];
  to: Table;
  key: string[];
  /** What `from` calls the row that it points at. */
  role: string[];
  /** How it was found, for the comment beside it. */
  evidence: string;
  foreignKey?: ForeignKey;
  /** Why it may be no link at all, or must not be written to. */
  doubt?: string;
  where?: Record<string, string | null>;
  path?: string;
  /** It holds a copy of this identifier, such as `user.email`. */
  identifier?: string;
}

export interface Subject {
  kind: string;
  table: Table;
  identifiers: Record<string, string>;
}

export function declaredEdges(schema: Schema): Edge[] {
  return [...schema.tables.values()].flatMap((from) =>
    from.foreignKeys.flatMap((foreignKey): Edge[] => {
      const { columns, references: key } = foreignKey;
      const to = schema.tables.get(foreignKey.table);
      // In (tenant_id, author_id), the column whose name differs from its target's tells the role.
      const telling = columns.findLast((name, at) => name !== key[at]) ?? columns.at(-1) ?? '';
      return to ? [{ from, columns, to, key, role: stemOf(telling), evidence: 'foreign key', foreignKey }] : [];
    }),
  );
}

/** The first of the edges that say the same thing. */
export function distinctEdges(edges: Edge[]): Edge[] {
  const found = new Map<string, Edge>();
  for (const edge of edges) if (!found.has(identityOf(edge))) found.set(identityOf(edge), edge);
  return [...found.values()];
}

export function identityOf({ from, columns, to, path, where }: Edge): string {
  return JSON.stringify([from.name, columns, to.name, path, where]);
}

/** The columns of a table that nothing has explained yet. */
export function unlinkedColumns(table: Table, edges: Edge[]): Column[] {
  const linked = new Set(edges.flatMap((edge) => (edge.from === table ? edge.columns : [])));
  return [...table.columns.values()].filter(({ name }) => !linked.has(name));
}

export function isNested({ from, columns, path }: Edge): boolean {
  return path !== undefined || columns.some((name) => from.columns.get(name)?.array);
}

/** Whether the link can be ended and its row kept. */
export function canClear(edge: Edge): boolean {
  const { from, columns } = edge;
  if (columns.some((name) => from.columns.get(name)?.generated)) return false;
  return isNested(edge) || columns.some((name) => from.columns.get(name)?.nullable && !from.key.includes(name));
}

export function isUnique(table: Table, columns: string[]): boolean {
  return table.unique.some((set) => set.every((name) => columns.includes(name)));
}
