import type { Problem } from '../../problem.js';
import type { Table } from '../../stores/schema.js';
import { flow } from '../flow.js';
import { type Graph, type MappedTable, tableId } from '../graph.js';
import { isPersonNoun, personalColumns } from '../infer/personal.js';
import { nounOf } from '../infer/words.js';
import { type ErasureMap, rowsConfigOf } from '../schema.js';
import { tableLines } from './fix.js';
import { linksByName } from './likely-links.js';
import type { Inspection } from './scope.js';

/** A migration can add personal data to a table that was decided long ago. These go by names. */

interface Decided {
  store: string;
  shape: Table;
  /** None under `impersonal`. */
  table?: MappedTable;
  /** The columns that the map says something of. */
  explained: Set<string>;
}

/** In tables that the map declares to be about no one. It fails the check, since nothing else would notice. */
export function newInImpersonal({ map, graph }: Inspection): Problem[] {
  return decidedTables(map, graph)
    .filter(isAboutNoOne)
    .flatMap((decided) => findingsIn(map, graph, decided));
}

export function newElsewhere({ map, graph }: Inspection): Problem[] {
  return decidedTables(map, graph)
    .filter((decided) => !isAboutNoOne(decided))
    .flatMap((decided) => findingsIn(map, graph, decided));
}

/** Whoever listed `staff` as impersonal knew that it holds people, and meant that they are not the subjects. */
function isAboutNoOne({ shape, table }: Decided): boolean {
  if (!table) return !isPersonNoun(nounOf(shape));
  const { erase, mentions, restricts, owns } = table.config;
  return !erase && mentions.length + restricts.length + owns.length === 0;
}

function decidedTables(map: ErasureMap, graph: Graph): Decided[] {
  return [...graph.schemas].flatMap(([store, { tables }]) =>
    [...tables.values()].flatMap((shape): Decided[] => {
      const table = graph.tables.get(tableId(store, shape.name));
      if (!table)
        return rowsConfigOf(map, store)?.impersonal.includes(shape.name)
          ? [{ store, shape, explained: new Set() }]
          : [];
      const { keep, set, columns } = table.config;
      const linked = graph.links.flatMap((link) =>
        link.from === table ? [...link.columns, ...Object.keys(link.set ?? {})] : [],
      );
      return [
        { store, shape, table, explained: new Set([...linked, ...keep, ...Object.keys({ ...set, ...columns })]) },
      ];
    }),
  );
}

function findingsIn(map: ErasureMap, graph: Graph, { store, shape, table, explained }: Decided): Problem[] {
  const { name } = shape;
  const move = table ? [] : ['# Take this table out of impersonal.'];
  const links = linksByName(map, graph, store, shape)
    .filter(({ column }) => !explained.has(column))
    .map((link) => ({
      code: 'possible_link',
      store,
      table: name,
      column: link.column,
      message: `${name}.${link.column} is named like a link to ${link.table}, and the map has none for it. Add one, or name the column in keep.`,
      fix: tableLines(store, name, ...move, '# Or ownedBy, or mentions.', `restricts: ${flow([link])}`),
    }));
  // Rows that are deleted take a new column along, and in anonymised ones it is an undecided_column.
  const columns = table?.config.erase ? [] : personalColumns(shape).filter((column) => !explained.has(column));
  if (columns.length === 0) return links;
  const message = `No erasure takes rows of ${name}, but ${columns.join(', ')} may be about a person. If about a subject, link the table to them. If not, say so with keep.`;
  const fix = tableLines(store, name, ...move, `keep: ${flow([...(table?.config.keep ?? []), ...columns])}`);
  return [...links, { code: 'personal_looking', store, table: name, column: columns[0], message, fix }];
}
