import type { Problem } from '../../problem.js';
import type { OpenStores } from '../../stores/open-stores.js';
import {
  type Graph,
  type Link,
  type MappedTable,
  reachedTables,
  startsOf,
  type TableId,
  unlinkingSet,
} from '../graph.js';
import type { ErasureMap } from '../schema.js';
import type { Replacements } from '../table-schema.js';

/** What a check looks at. The graph leaves out databases that are down. */
export interface Inspection {
  map: ErasureMap;
  graph: Graph;
  stores: OpenStores;
}

export type Check = (inspection: Inspection) => Problem[] | Promise<Problem[]>;

/** The part of the map that erasing one kind of subject, or the rows of one retention rule, meets. */
export interface Scope {
  map: ErasureMap;
  graph: Graph;
  home: TableId;
  ofRule: boolean;
  tables: MappedTable[];
  /** Those that point into `tables`. */
  links: Link[];
}

/** One `set` of the map that the erasure would apply. */
export interface Write {
  table: MappedTable;
  set: Replacements;
  under: 'set' | 'softDelete' | 'mentions' | 'sharedBy';
  link?: Link;
}

export function scopeOf(map: ErasureMap, graph: Graph, subject: string): Scope {
  const reached = reachedTables(map, graph, subject);
  return {
    map,
    graph,
    home: startsOf(map).get(subject) ?? '',
    ofRule: !Object.hasOwn(map.subjects, subject),
    tables: [...reached].flatMap((id) => graph.tables.get(id) ?? []),
    links: graph.links.filter((link) => reached.has(link.to)),
  };
}

export function scopesOf({ map, graph }: Pick<Inspection, 'map' | 'graph'>): Scope[] {
  return [...startsOf(map).keys()].map((subject) => scopeOf(map, graph, subject));
}

export const isOwning = (link: Link): boolean => link.kind === 'ownedBy' || link.kind === 'sharedBy';

/** Its rows are taken only through `owns`, so one that anyone else points at stays. */
export function yieldsToReferrers(scope: Scope, table: TableId): boolean {
  return table !== scope.home && !scope.links.some((link) => link.from.id === table && isOwning(link));
}

export function writesOf({ tables, links }: Scope): Write[] {
  const ofTables = tables.flatMap((table): Write[] => [
    { table, set: table.config.set, under: 'set' },
    { table, set: table.config.softDelete ?? {}, under: 'softDelete' },
  ]);
  const ofLinks = links.flatMap((link): Write[] =>
    link.kind === 'mentions' || link.kind === 'sharedBy'
      ? [{ table: link.from, set: unlinkingSet(link), under: link.kind, link }]
      : [],
  );
  return [...ofTables, ...ofLinks].filter(({ set }) => Object.keys(set).length > 0);
}
