import { linkTarget, type MappedTable, subjectsIn } from '../../map/graph.js';
import { type ErasureMap, rowsConfigOf, storesOf } from '../../map/schema.js';
import { LINK_KINDS, type LinkConfig, type LinkKind } from '../../map/table-schema.js';
import type { Match, Row } from '../../stores/rows.js';

/** Whether a row can be found again by its key, also after we have anonymised it. */
export function hasStableKey({ shape, config }: MappedTable): boolean {
  return shape.key.length > 0 && !shape.key.some((column) => column in config.set);
}

/**
 * The columns that tell a table's rows apart. With no stable key they are those that decide whose a row is: rows that
 * agree on all of them share one fate, so there is no need to tell those apart.
 */
export function identityOf(map: ErasureMap, table: MappedTable): string[] {
  if (hasStableKey(table)) return table.shape.key;
  const { ownedBy, sharedBy, retain } = table.config;
  return [
    ...new Set([
      ...identifierColumns(map, table),
      ...[...ownedBy, ...sharedBy].flatMap((link) => [link.column, Object.keys(link.where ?? {})].flat()),
      ...targetedColumns(map, table, ['owns']),
      ...(retain ? [retain.from] : []),
    ]),
  ];
}

export function identifierColumns(map: ErasureMap, table: MappedTable): string[] {
  return subjectsIn(map, table.id).flatMap((kind) => Object.values(map.subjects[kind]?.identifiers ?? {}));
}

export interface WrittenLink {
  store: string;
  kind: LinkKind;
  config: LinkConfig;
}

/** The map's links as written, which needs no store to be up. */
export function writtenLinks(map: ErasureMap): WrittenLink[] {
  return storesOf(map, 'rows').flatMap(({ name: store }) =>
    Object.values(rowsConfigOf(map, store)?.tables ?? {}).flatMap((table) =>
      LINK_KINDS.flatMap((kind) => table[kind].map((config) => ({ store, kind, config }))),
    ),
  );
}

/** This table's columns that links point at. */
export function targetedColumns(
  map: ErasureMap,
  table: MappedTable,
  kinds: readonly LinkKind[] = LINK_KINDS,
): string[] {
  return writtenLinks(map).flatMap(({ store, kind, config }) => {
    const { to, key } = linkTarget(map, store, config);
    return to === table.id && kinds.includes(kind) ? (key ?? table.shape.key) : [];
  });
}

/** One string for a row's first `length` values. */
export function keyText(row: Row, length = row.length): string {
  const [only] = row;
  return length === 1 && typeof only === 'string' && only[0] !== '[' ? only : JSON.stringify(row.slice(0, length));
}

export function distinct(rows: Row[]): Row[] {
  const seen = new Set<string>();
  return rows.filter((row) => seen.size < seen.add(keyText(row)).size);
}

export function keyMatch(map: ErasureMap, table: MappedTable, key: Row): Match {
  return { columns: identityOf(map, table), values: [key], whole: !hasStableKey(table) };
}
