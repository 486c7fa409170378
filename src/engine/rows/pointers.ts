import { type Link, type MappedTable, referrersOf, tableId } from '../../map/graph.js';
import type { Filter, Row } from '../../stores/rows.js';
import type { Findings, Theirs } from './findings.js';
import { heldValues, linkColumns, linkFilter, picker, usable } from './link-values.js';
import { getsSetWhileWaiting } from './work.js';

/** A way in which rows point at a table: a link of the map, or a foreign key. */
export interface Pointer {
  from: { store: string; name: string };
  /** Absent when the map does not have the pointing table. */
  mapped?: MappedTable;
  columns: string[];
  key: string[];
  link?: Link;
  /** For a foreign key: the links that decide some of its rows. */
  partly: Link[];
}

export interface PointingRow {
  /** Undefined: it is someone else's. */
  fate?: Theirs;
  row: Row;
  /** The values of `Pointer.key` that it points at. */
  targets: Row[];
}

export function linkPointer(link: Link): Pointer {
  return { from: link.from, mapped: link.from, columns: link.columns, key: link.key, link, partly: [] };
}

/** The foreign keys at this table that no link stands for in full. */
export function foreignKeyPointers({ graph }: Findings, target: MappedTable): Pointer[] {
  return referrersOf(graph, target)
    .filter(({ links }) => links.every((link) => Object.keys(link.where).length > 0))
    .map(({ table, foreignKey, links }) => ({
      from: { store: target.store, name: table.name },
      mapped: graph.tables.get(tableId(target.store, table.name)),
      columns: foreignKey.columns,
      key: foreignKey.references,
      partly: links,
    }));
}

/** The columns that `pointingRows` reads. */
export async function pointerColumns(findings: Findings, pointer: Pointer, also: string[] = []): Promise<string[]> {
  const identity = pointer.mapped ? (await findings.known(pointer.mapped)).columns : [];
  return [...new Set([...identity, ...pointer.columns, ...pointer.partly.flatMap(linkColumns), ...also])];
}

export async function* pointingRows(
  findings: Findings,
  pointer: Pointer,
  values: Row[],
  columns: string[],
): AsyncGenerator<PointingRow[]> {
  const { link, mapped } = pointer;
  const known = mapped && (await findings.known(mapped));
  const filter: Filter = link
    ? linkFilter(link, usable(values, link.email))
    : [{ columns: pointer.columns, values, collated: true }];
  const pick = picker(columns, pointer.columns);
  const targetsOf = link ? heldValues(link, columns) : (row: Row): Row[] => [pick(row)];
  for await (const page of findings.find(pointer.from, filter, columns)) {
    yield page.map((row) => ({ row, fate: known?.fateOf(row), targets: targetsOf(row) }));
  }
}

/** A foreign key sees a blank as a value like any other. */
export function nonNull(tuples: Row[]): Row[] {
  return tuples.filter((tuple) => !tuple.includes(null));
}

/** Whether the subject's own row, which stays, stops pointing through these columns once `set` is applied. */
export function setEndsPointer({ mapped, columns }: Pointer, fate: Theirs): boolean {
  if (!mapped || (fate === 'waiting' && !getsSetWhileWaiting(mapped))) return false;
  return columns.some((name) => name in mapped.config.set);
}
