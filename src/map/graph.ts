import type { Problem } from '../problem.js';
import { columnOf, type ForeignKey, type Schema, type Table } from '../stores/schema.js';
import { badLink, pointsAtList, unknownColumn, unknownTable } from './binding-faults.js';
import { type ErasureMap, rowsConfigOf } from './schema.js';
import {
  LINK_KINDS,
  type LinkConfig,
  type LinkKind,
  literalText,
  type Replacements,
  type TableConfig,
} from './table-schema.js';

/** `store.table`. */
export type TableId = string;
export const tableId = (store: string, table: string): TableId => `${store}.${table}`;

/** A table of the map, bound to its live shape. */
export interface MappedTable {
  id: TableId;
  store: string;
  name: string;
  config: TableConfig;
  shape: Table;
}

/** `from.columns` hold the values of `to.key`. For `owns` too, where ownership runs the other way. */
export interface Link {
  /** Stays the same when other parts of the map change. */
  id: string;
  kind: LinkKind;
  from: MappedTable;
  columns: string[];
  path?: string;
  where: Record<string, string | null>;
  to: TableId;
  key: string[];
  /** It holds a subject's identifier, and so does not point at the row as such. */
  identifier?: { subject: string; name: string };
  email: boolean;
  /** It is one value of many, in an array or in JSON. */
  nested: boolean;
  set?: Replacements;
}

/** The map held against the schemas that were given. Tables of other stores are left out. */
export interface Graph {
  schemas: Map<string, Schema>;
  tables: Map<TableId, MappedTable>;
  links: Link[];
  /** Names in the map that the schemas lack. Their tables and links are left out. */
  problems: Problem[];
}

const list = (names: string | string[]): string[] => [names].flat();

export function bindMap(map: ErasureMap, schemas: Map<string, Schema>): Graph {
  const graph: Graph = { schemas, tables: new Map(), links: [], problems: [] };
  for (const [store, schema] of schemas) {
    for (const [name, config] of Object.entries(rowsConfigOf(map, store)?.tables ?? {})) {
      const shape = schema.tables.get(name);
      if (shape) graph.tables.set(tableId(store, name), { id: tableId(store, name), store, name, config, shape });
      else graph.problems.push(unknownTable(store, name, 'tables', schema));
    }
  }
  for (const table of graph.tables.values()) {
    const { set, keep, softDelete, retain, files } = table.config;
    const named = [...Object.keys({ ...set, ...softDelete }), ...keep, ...files.map((file) => file.column)];
    hasColumns(graph, table, [...named, ...(retain ? [retain.from] : [])]);
    for (const kind of subjectsIn(map, table.id))
      hasColumns(graph, table, Object.values(map.subjects[kind]?.identifiers ?? {}), identifiersPlace(kind));
    for (const kind of LINK_KINDS) {
      for (const config of table.config[kind]) graph.links.push(...bindLink(map, graph, table, kind, config));
    }
  }
  return graph;
}

/** The kinds of subject whose rows are in this table. */
export function subjectsIn(map: ErasureMap, table: TableId): string[] {
  return Object.entries(map.subjects).flatMap(([kind, at]) => (tableId(at.store, at.table) === table ? [kind] : []));
}

const identifiersPlace = (kind: string): string[] => ['subjects', kind, 'identifiers'];

function hasColumns(graph: Graph, table: MappedTable, columns: string[], place?: string[]): boolean {
  const missing = [...new Set(columns)].filter((column) => !columnOf(table.shape, column));
  graph.problems.push(...missing.map((column) => unknownColumn(table, column, place)));
  return missing.length === 0;
}

/** Where a link points, as far as the map alone says. */
export function linkTarget(
  map: ErasureMap,
  store: string,
  config: LinkConfig,
): Pick<Link, 'to' | 'identifier'> & { key?: string[] } {
  if (!config.identifier) {
    return { to: tableId(config.store ?? store, config.table ?? ''), key: config.key ? list(config.key) : undefined };
  }
  const [subject = '', name = ''] = config.identifier.split('.');
  const home = map.subjects[subject];
  return {
    to: tableId(home?.store ?? '', home?.table ?? ''),
    key: [home?.identifiers[name] ?? ''],
    identifier: { subject, name },
  };
}

function bindLink(map: ErasureMap, graph: Graph, from: MappedTable, kind: LinkKind, config: LinkConfig): Link[] {
  const columns = list(config.column);
  const where = Object.fromEntries(
    Object.entries(config.where ?? {}).map(([name, value]) => [name, literalText(value)]),
  );
  const { to, identifier, key: named } = linkTarget(map, from.store, config);
  const target = graph.tables.get(to);
  if (!hasColumns(graph, from, [...columns, ...Object.keys({ ...where, ...config.set })])) return [];
  // A foreign key on the same columns knows better than the default which column is meant.
  const declared = from.shape.foreignKeys.find(
    (key) => tableId(from.store, key.table) === to && sameNames(key.columns, columns),
  );
  const key =
    named ??
    (declared ? columns.map((name) => declared.references[declared.columns.indexOf(name)] ?? '') : target?.shape.key);
  const place = ['stores', from.store, 'tables', from.name, kind];
  if (!key || (target && !hasColumns(graph, target, key, identifier ? identifiersPlace(identifier.subject) : place)))
    return [];
  if (key.length !== columns.length) {
    graph.problems.push(badLink(from, kind, config, key, target));
    return [];
  }
  const listed = target?.shape.schemaless ? key.find((name) => columnOf(target.shape, name)?.array) : undefined;
  if (listed) {
    graph.problems.push(pointsAtList(from, kind, config, `${target?.name}.${listed}`));
    return [];
  }
  const email = config.match ? config.match === 'email' : identifier?.name === 'email';
  const nested =
    config.path !== undefined ||
    columns.map((name) => columnOf(from.shape, name)).some((column) => column?.array || column?.kind === 'json');
  const id = JSON.stringify([kind, from.id, columns, config.path, where, to, key]);
  return [{ id, kind, from, columns, path: config.path, where, to, key, identifier, email, nested, set: config.set }];
}

function sameNames(left: string[], right: string[]): boolean {
  return left.length === right.length && left.every((name) => right.includes(name));
}

/** Stands where a kind of subject would, for the erasures of a retention rule about a table. */
export const ruleKind = (rule: string): string => `$retention.${rule}`;

/** The table that an erasure starts from, for each kind of subject and each such rule. */
export function startsOf({ subjects, retention = {} }: ErasureMap): Map<string, TableId> {
  const rules = Object.entries(retention).map(([rule, on]) => [ruleKind(rule), on] as const);
  return new Map(
    [...Object.entries(subjects), ...rules].flatMap(([kind, { store, table }]) =>
      store && table ? [[kind, tableId(store, table)] as const] : [],
    ),
  );
}

/** The tables that erasing this kind of subject can take rows from. */
export function reachedTables(map: ErasureMap, graph: Graph, subject: string): Set<TableId> {
  const start = startsOf(map).get(subject);
  const reached = new Set(start ? [start] : []);
  for (const id of reached) {
    for (const link of graph.links) {
      if (link.to === id && (link.kind === 'ownedBy' || link.kind === 'sharedBy')) reached.add(link.from.id);
      if (link.from.id === id && link.kind === 'owns') reached.add(link.to);
    }
  }
  return reached;
}

export interface Referrer {
  /** It need not be in the map. */
  table: Table;
  foreignKey: ForeignKey;
  /** The map's links that decide this foreign key. None: it is uncovered. */
  links: Link[];
}

/** Every foreign key, in any schema, that points at this table. */
export function referrersOf(graph: Graph, target: MappedTable): Referrer[] {
  return [...(graph.schemas.get(target.store)?.tables.values() ?? [])].flatMap((table) =>
    table.foreignKeys
      .filter((foreignKey) => foreignKey.table === target.name)
      .map((foreignKey) => {
        const decides = (link: Link): boolean =>
          link.from.id === tableId(target.store, table.name) &&
          link.to === target.id &&
          !link.nested &&
          link.columns.every((name, at) => foreignKey.references[foreignKey.columns.indexOf(name)] === link.key[at]);
        return { table, foreignKey, links: graph.links.filter(decides) };
      }),
  );
}

/** What a `mentions` or `sharedBy` link sets. Unless the map says otherwise, a plain link becomes null. */
export function unlinkingSet(link: Link): Replacements {
  const given = link.set ?? {};
  if (link.nested || link.columns.some((name) => name in given)) return given;
  // Of a composite link, a column that must stay (the tenant, say) stays; one null already ends the link.
  const { shape } = link.from;
  const nullable = link.columns.filter((name) => columnOf(shape, name)?.nullable && !shape.key.includes(name));
  return {
    ...Object.fromEntries((nullable.length > 0 ? nullable : link.columns).map((name) => [name, null])),
    ...given,
  };
}
