import type { Column, ColumnKind, Schema, Table } from '../../stores/schema.js';
import { identifierEdge } from './copied-edges.js';
import { type Edge, isUnique, type Subject } from './edge.js';
import type { FidesDataset, FidesField } from './fides-file.js';
import { emailQualifier } from './personal.js';
import { toLabel } from './subject.js';
import { bareName, stemOf } from './words.js';

export const FIDES_CREDIT = "Started from a Fides dataset, in Ethyca's fideslang format (CC BY 4.0).";

const KINDS: Record<string, ColumnKind> = { string: 'text', integer: 'integer', boolean: 'boolean', object: 'json' };

function tableName(dataset: FidesDataset, collection: string): string {
  const schema = dataset.fides_meta?.namespace?.schema;
  return schema && schema !== 'public' ? `${schema}.${collection}` : collection;
}

/** With no database to read, the datasets are all that we know. No column is assumed to allow null. */
export function schemaOfDatasets(datasets: FidesDataset[]): Schema {
  const columnOf = ({ name, fields, fides_meta: meta }: FidesField): [string, Column] => {
    const type = meta?.data_type ?? (fields ? 'object' : 'unknown');
    const kind = KINDS[type.replace('[]', '')] ?? 'other';
    return [name, { name, type, kind, array: type.endsWith('[]') && kind !== 'json', nullable: false }];
  };
  const tables = datasets.flatMap((dataset) =>
    dataset.collections.map(({ name, fields }): Table => {
      const marked = fields.filter(({ fides_meta }) => fides_meta?.primary_key);
      const key = (marked.length > 0 ? marked : fields.filter((field) => field.name === 'id')).map(
        (field) => field.name,
      );
      const columns = new Map(fields.map(columnOf));
      const can = { read: true, update: true, delete: true };
      const unique = key.length > 0 ? [key] : [];
      return { name: tableName(dataset, name), columns, key, unique, indexes: [], foreignKeys: [], triggers: [], can };
    }),
  );
  return { tables: new Map(tables.map((table) => [table.name, table])) };
}

/** One field of a dataset, found in the database. */
interface Spot {
  /** As references spell it: `dataset collection.field`. */
  address: string;
  table: Table;
  column: string;
  path?: string;
  field: FidesField;
  skipped: boolean;
}

/** What datasets say about a schema. Their references find rows: whose rows those are is judged like any other link. */
export class FidesHints {
  readonly notes: string[] = [];
  private readonly spots: Spot[] = [];

  constructor(datasets: FidesDataset[], schema: Schema) {
    for (const dataset of datasets) {
      for (const { name, fields, fides_meta } of dataset.collections) {
        const namesakes = [...schema.tables.values()].filter((table) => bareName(table) === name);
        const table =
          schema.tables.get(tableName(dataset, name)) ?? (namesakes.length === 1 ? namesakes[0] : undefined);
        if (!table) this.notes.push(`The database has no table for the Fides collection ${name}, so it is left out.`);
        for (const field of table ? fields : []) {
          const spot = { address: `${dataset.fides_key} ${name}.${field.name}`, column: field.name, field };
          if (table?.columns.has(field.name)) this.collect({ ...spot, table, skipped: !!fides_meta?.skip_processing });
          else this.notes.push(`${name} has no column for the Fides field ${field.name}, so it is left out.`);
        }
      }
    }
  }

  private collect(spot: Spot): void {
    this.spots.push(spot);
    const elements = (field: FidesField): string => (field.fides_meta?.data_type?.endsWith('[]') ? '[*]' : '');
    for (const field of spot.field.fields ?? []) {
      if (!/^[\w-]+$/.test(field.name)) continue;
      const path = `${spot.path ?? `$${elements(spot.field)}`}.${field.name}${elements(field)}`;
      this.collect({ ...spot, address: `${spot.address}.${field.name}`, path, field });
    }
  }

  labelled(): Map<Table, string[]> {
    const found = new Map<Table, string[]>();
    for (const { table, column, field } of this.spots) {
      const labels = field.data_categories ?? [];
      if (labels.some((label) => /^user(\.|$)/.test(label) && label !== 'user.unique_id'))
        found.set(table, [...(found.get(table) ?? []), column]);
    }
    return found;
  }

  identifiersOf(home: Table): Record<string, string> {
    const own = this.spots.filter(({ table, path, field }) => table === home && !path && field.fides_meta?.identity);
    // The first column with an identity is the person's own, as `email` is before `alt_email`.
    return Object.fromEntries(own.reverse().map((spot) => [identityName(spot), spot.column]));
  }

  edges(subject: Subject): Edge[] {
    return this.spots.flatMap((spot) => [...this.identityEdge(spot, subject), ...this.referenceEdges(spot, subject)]);
  }

  private identityEdge(spot: Spot, subject: Subject): Edge[] {
    if (!spot.field.fides_meta?.identity || spot.table === subject.table) return [];
    const name = identityName(spot);
    if (Object.hasOwn(subject.identifiers, name)) return [copyOf(spot, subject, name, 'Fides identity')];
    const { table } = spot;
    this.notes.push(
      `Fides finds ${table.name} by ${name}, which ${subject.table.name} lacks. Make it a subject of its own with --subject.`,
    );
    return [];
  }

  private referenceEdges(spot: Spot, subject: Subject): Edge[] {
    return (spot.field.fides_meta?.references ?? []).flatMap(({ dataset, field, direction }): Edge[] => {
      const other = this.spots.find(({ address }) => address === `${dataset} ${field}`);
      if (!other) {
        this.notes.push(
          `${spot.table.name}.${spot.column} refers to ${field} in ${dataset}, which is not among the datasets and tables given.`,
        );
        return [];
      }
      // A direction is the order of lookups. The side that points is the one whose column is not a key.
      const weight = ({ table, column, path }: Spot): number =>
        path ? -1 : (isUnique(table, [column]) ? 2 : 0) + (table === subject.table ? 1 : 0);
      const flipped = weight(spot) > weight(other) || (weight(spot) === weight(other) && direction === 'to');
      const [from, to] = flipped ? [other, spot] : [spot, other];
      if (to.path) return [];
      const [name] = Object.entries(subject.identifiers).find(([, column]) => column === to.column) ?? [];
      if (to.table === subject.table && name && !to.table.key.includes(to.column))
        return [copyOf(from, subject, name, 'Fides reference')];
      const doubt = doubtOf(from) ?? (weight(to) < 2 ? `${to.table.name}.${to.column} is not unique` : undefined);
      const ends = { from: from.table, columns: [from.column], path: from.path, to: to.table, key: [to.column] };
      return [{ ...ends, role: stemOf(from.field.name), evidence: 'Fides reference', doubt }];
    });
  }
}

const identityName = ({ field }: Spot): string => toLabel(field.fides_meta?.identity ?? '', 'identity');

function doubtOf({ skipped, field }: Spot): string | undefined {
  if (skipped) return 'Fides skips this collection';
  return field.fides_meta?.read_only ? 'Fides marks it read-only' : undefined;
}

function copyOf(spot: Spot, subject: Subject, name: string, evidence: string): Edge {
  const column = spot.table.columns.get(spot.column);
  const role = (column && emailQualifier(column)) ?? stemOf(spot.column).filter((word) => !stemOf(name).includes(word));
  return {
    ...identifierEdge(spot.table, spot.column, subject, name),
    path: spot.path,
    role,
    evidence,
    doubt: doubtOf(spot),
  };
}
