import type { Problem } from '../../problem.js';
import type { Table } from '../../stores/schema.js';
import { flow } from '../flow.js';
import { type Graph, linkTarget, type MappedTable, startsOf, type TableId, tableId } from '../graph.js';
import { personalColumns } from '../infer/personal.js';
import { type ErasureMap, rowsConfigOf, storesOf } from '../schema.js';
import { linesAt, linkOfForeignKey, tableLines } from './fix.js';
import { linksByEmail, linksByName } from './likely-links.js';

export function undecided(map: ErasureMap, graph: Graph): Problem[] {
  const reached = reachedFromAnyStart(map);
  const problems: Problem[] = [];
  for (const [store, schema] of graph.schemas) {
    const impersonal = new Set(rowsConfigOf(map, store)?.impersonal);
    for (const shape of schema.tables.values()) {
      const table = graph.tables.get(tableId(store, shape.name));
      if (!table && !shape.outside && !impersonal.has(shape.name))
        problems.push(unlisted(map, graph, reached, store, shape));
      if (table?.config.erase && !reached.has(table.id)) problems.push(unreached(map, table));
      if (table?.config.erase === 'anonymize') problems.push(...undecidedColumns(graph, table));
    }
  }
  return problems;
}

/** From the map alone, since the way to a table may lead through a store that the graph leaves out. */
function reachedFromAnyStart(map: ErasureMap): Set<TableId> {
  const leadsTo = new Map<TableId, TableId[]>();
  const add = (from: TableId, to: TableId): unknown => leadsTo.set(from, [...(leadsTo.get(from) ?? []), to]);
  for (const { name: store } of storesOf(map, 'rows')) {
    for (const [name, { ownedBy, sharedBy, owns }] of Object.entries(rowsConfigOf(map, store)?.tables ?? {})) {
      for (const link of [...ownedBy, ...sharedBy]) add(linkTarget(map, store, link).to, tableId(store, name));
      for (const link of owns) add(tableId(store, name), linkTarget(map, store, link).to);
    }
  }
  const reached = new Set(startsOf(map).values());
  for (const id of reached) for (const next of leadsTo.get(id) ?? []) reached.add(next);
  return reached;
}

function unlisted(map: ErasureMap, graph: Graph, reached: Set<TableId>, store: string, shape: Table): Problem {
  const declared = shape.foreignKeys
    .filter(({ table }) => reached.has(tableId(store, table)))
    .map((key) => linkOfForeignKey(key, graph.tables.get(tableId(store, key.table))?.shape));
  const links = [...declared, ...linksByName(map, graph, store, shape), ...linksByEmail(map, shape)];
  const personal = personalColumns(shape);
  const fix =
    links.length > 0
      ? tableLines(
          store,
          shape.name,
          '# Or ownedBy, with erase, if these rows are theirs.',
          `restricts: ${flow(links)}`,
        )
      : linesAt(['stores', store, 'impersonal'], [`- ${flow(shape.name)} # only if it holds nothing about a person`]);
  const looks = personal.length > 0 ? `, in which ${personal.join(', ')} may be personal` : '';
  const message = `The map does not decide ${shape.name}${looks}. Add it under tables, or under impersonal if it holds nothing about a person. efface init drafts the lines.`;
  return { code: 'undecided_table', store, table: shape.name, message, fix };
}

function unreached(map: ErasureMap, { store, name }: MappedTable): Problem {
  const [home] = Object.values(map.subjects);
  const link = { column: 'COLUMN', table: home?.table, store: home?.store === store ? undefined : home?.store };
  return {
    code: 'undecided_table',
    store,
    table: name,
    message: `${name} has erase, but no link leads to it from a subject and no retention rule covers it, so none of its rows would ever go. Add ownedBy here, or owns on the table that points at it.`,
    fix: tableLines(store, name, `ownedBy: ${flow([link])}`),
  };
}

function undecidedColumns(graph: Graph, table: MappedTable): Problem[] {
  const { store, name, shape, config } = table;
  const links = graph.links.filter((link) => link.from === table);
  // An owner's email is a link, and is also the very thing to be erased.
  const copies = links.filter(
    ({ kind, identifier, key, to }) =>
      kind === 'ownedBy' && identifier && !graph.tables.get(to)?.shape.key.includes(key[0] ?? ''),
  );
  const decided = new Set([
    ...shape.key,
    ...shape.foreignKeys.flatMap(({ columns }) => columns),
    ...links.flatMap((link) => (copies.includes(link) ? [] : link.columns)),
    ...links.flatMap(({ where, set }) => Object.keys({ ...where, ...set })),
    ...config.files.map(({ column }) => column),
    ...Object.keys({ ...config.set, ...config.softDelete }),
    ...config.keep,
  ]);
  return [...shape.columns.values()]
    .filter((column) => !decided.has(column.name) && !column.generated)
    .map((column) => ({
      code: 'undecided_column',
      store,
      table: name,
      column: column.name,
      message: `Rows of ${name} are anonymised, and the map does not decide ${column.name}. Give it a replacement in set, or name it in keep if it says nothing about a person.`,
      fix: tableLines(
        store,
        name,
        `# Or add ${flow(column.name)} to keep.`,
        `set: ${flow({ ...config.set, [column.name]: column.nullable ? null : 'random' })}`,
      ),
    }));
}
