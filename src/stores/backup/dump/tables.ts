import type { Definition, Place } from '../../../dump/catalog.js';
import type { DumpFile } from '../../../dump/dump-file.js';
import type { Run } from '../../../dump/survey.js';
import { BlockedError } from '../../../errors.js';
import type { Column, Table } from '../../schema.js';
import { withoutRepeats } from '../../sql/catalog-parts.js';
import type { Origin } from '../copy.js';

/** Which column stands where in the rows of one run. */
export interface Layout {
  run: Run;
  columns: Column[];
  positions: Map<string, number>;
  /** The order was taken from the live table, as the dump gives none. */
  assumed: boolean;
}

export interface DumpTable {
  shape: Table;
  /** In the order of the dump. Those of its partitions and heirs are among them. */
  layouts: Layout[];
}

/** The tables of a dump, as its own statements define them. Where it defines none, the live database stands in. */
export function tablesOf(dump: DumpFile, origin: Origin): { tables: Map<string, DumpTable>; otherDatabases: boolean } {
  const home = homeDatabase(dump, origin);
  // MySQL's other databases are to the map what PostgreSQL's other schemas are.
  const inReach = ({ database }: Place): boolean => database === home || dump.dialect === 'mysql';
  const nameOf = ({ database, name }: Place): string => (database === home ? name : `${database}.${name}`);
  const own = dump.catalog.tables.filter((table) => inReach(table) && table.columns.length > 0);
  const definitions = new Map(own.map((table) => [nameOf(table), table]));
  const runs = dump.runs.filter(inReach);
  const live = [...(origin.live?.tables.values() ?? [])];
  const isLive = (name: string): boolean =>
    live.some((table) => table.name === name || table.partitions?.includes(name));
  // A dump of data alone may say nothing of a table that was empty.
  const silent = own.length === 0 && runs.map(nameOf).some(isLive) ? live.map(({ name }) => name) : [];
  const borrowed = new Set<string>();
  for (const name of [...silent, ...runs.map(nameOf)]) {
    if (definitions.has(name)) continue;
    const named = runs.filter((run) => nameOf(run) === name).flatMap(({ head }) => head.columns ?? []);
    definitions.set(name, borrowedDefinition(name, [...new Set(named)], origin));
    borrowed.add(name);
  }

  const lineage = (name: string, depth = 0): string[] =>
    depth > 32 ? [] : [name, ...(definitions.get(name)?.parents ?? []).flatMap((parent) => lineage(parent, depth + 1))];
  const isPart = (name: string): boolean => {
    const { partition, parents = [], columns = [] } = definitions.get(name) ?? {};
    const parent = definitions.get(parents[0] ?? '');
    if (!parent || Object.hasOwn(origin.config.tables, name)) return false;
    return partition || columns.length === parent.columns.length;
  };
  const rootOf = (name: string): string => lineage(name).find((ancestor) => !isPart(ancestor)) ?? name;
  const [layouts, families] = [new Map<string, Layout[]>(), new Map<string, Definition[]>()];
  for (const run of runs.filter(({ rows }) => rows > 0)) {
    const name = nameOf(run);
    const layout = layoutOf(run, definitions.get(name) as Definition, borrowed.has(name), origin);
    for (const ancestor of new Set(lineage(name))) add(layouts, ancestor, layout);
  }
  for (const [name, definition] of definitions) add(families, rootOf(name), definition);

  const tables = new Map<string, DumpTable>();
  for (const [name, family] of families) {
    const held = layouts.get(name) ?? [];
    const shape = shapeOf(name, definitions.get(name) as Definition, family, held, origin);
    shape.foreignKeys = withoutRepeats(shape.foreignKeys.map((key) => ({ ...key, table: rootOf(key.table) })));
    tables.set(name, { shape, layouts: held });
  }
  for (const { shape } of tables.values()) {
    shape.foreignKeys = shape.foreignKeys.filter(
      ({ columns, table, references }) =>
        columns.every((name) => shape.columns.has(name)) &&
        references.every((name) => tables.get(table)?.shape.columns.has(name)),
    );
  }
  return { tables, otherDatabases: dump.runs.some((run) => run.rows > 0 && !inReach(run)) };
}

function add<Item>(lists: Map<string, Item[]>, name: string, item: Item): void {
  if (lists.get(name)?.push(item) === undefined) lists.set(name, [item]);
}

function homeDatabase({ runs, catalog }: DumpFile, { database }: Origin): string {
  const all = new Set([...runs, ...catalog.tables].map((place) => place.database));
  if (all.size <= 1) return [...all][0] ?? '';
  if (database && all.has(database)) return database;
  const message = `It holds ${all.size} databases, and none is called ${database}. Name the one that the map describes with database.`;
  throw new BlockedError({ code: 'wrong_backup', message });
}

function borrowedDefinition(name: string, named: string[], { live }: Origin): Definition {
  // A partition that has been dropped since is known by its name and its columns.
  const wasPartOf = (table: Table): boolean =>
    Boolean(table.partitions?.length) &&
    name.startsWith(`${table.name}_`) &&
    named.length > 0 &&
    named.every((column) => table.columns.has(column));
  const all = [...(live?.tables.values() ?? [])];
  const self = live?.tables.get(name);
  const parent = self ? undefined : (all.find(({ partitions }) => partitions?.includes(name)) ?? all.find(wasPartOf));
  const { columns = new Map<string, Column>(), key = [], unique = [], foreignKeys = [] } = self ?? parent ?? {};
  return {
    database: '',
    name,
    columns: [...columns.values(), ...named.filter((column) => !columns.has(column)).map(untyped)],
    primaryKey: key,
    unique,
    foreignKeys,
    parents: parent ? [parent.name] : [],
    partition: parent !== undefined,
  };
}

function untyped(name: string): Column {
  return { name, kind: 'text', type: 'text', array: false, nullable: true };
}

function layoutOf(run: Run, table: Definition, borrowed: boolean, origin: Origin): Layout {
  const named = run.head.columns?.map(
    (name) =>
      table.columns.find((column) => column.name === name) ??
      table.columns.find((column) => column.name.toLowerCase() === name.toLowerCase()) ??
      untyped(name),
  );
  let columns =
    named ??
    [table.columns, table.columns.filter(({ generated }) => !generated)].find(({ length }) => length === run.width);
  if (!columns && [table.name, ...table.parents].some((name) => Object.hasOwn(origin.config.tables, name)))
    throw unknownOrder(table.name);
  columns ??= Array.from({ length: run.width }, (_, at) => untyped(`column ${at + 1}`));
  return { run, columns, positions: new Map(columns.map(({ name }, at) => [name, at])), assumed: borrowed && !named };
}

export function unknownOrder(table: string): BlockedError {
  const message = `Its rows of ${table} name no columns and do not fit the table's, so one value cannot be told from another. Dump with the schema or with column names, and let this one age out or remove it.`;
  return new BlockedError({ code: 'older_schema', table, message });
}

function shapeOf(name: string, table: Definition, family: Definition[], layouts: Layout[], { live }: Origin): Table {
  // A column that the dump leaves out, such as a generated one, has no values to match.
  const written = (column: Column): boolean =>
    layouts.length === 0 || layouts.some(({ positions }) => positions.has(column.name));
  const own = layouts.filter(({ run }) => run.name === table.name).flatMap((layout) => layout.columns);
  const columns = new Map([...table.columns, ...own].filter(written).map((column) => [column.name, column]));
  const usable = (set: string[] | undefined): set is string[] =>
    Boolean(set?.length && set.every((column) => columns.has(column)));
  const unique = withoutRepeats([table.primaryKey, ...table.unique].filter(usable));
  const required = unique.filter(
    (set) => set === table.primaryKey || set.every((column) => !columns.get(column)?.nullable),
  );
  // With old-style inheritance a key does not hold across the heirs.
  const hasHeirs = family.some((member) => member !== table && !member.partition);
  const key = [table.primaryKey, ...required, live?.tables.get(name)?.key].find(usable);
  return {
    name,
    columns,
    key: hasHeirs ? [] : (key ?? []),
    unique,
    indexes: [],
    foreignKeys: family.flatMap(({ foreignKeys }) => foreignKeys),
    can: { read: true, update: true, delete: true },
    triggers: [],
    estimatedRows: layouts.reduce((sum, { run }) => sum + run.rows, 0),
  };
}
