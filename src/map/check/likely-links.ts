import type { Table } from '../../stores/schema.js';
import { type Graph, tableId } from '../graph.js';
import { emailQualifier } from '../infer/personal.js';
import { nounOf, stemOf, wordsOf } from '../infer/words.js';
import type { ErasureMap } from '../schema.js';
import type { LinkConfig } from '../table-schema.js';

/** The plainest of `init`'s guesses, which need no sample. */

type Guess = LinkConfig & { column: string };

/** Columns such as `user_id` that have no foreign key. */
export function linksByName(map: ErasureMap, graph: Graph, store: string, shape: Table): Guess[] {
  const homes = Object.values(map.subjects).flatMap((home) => graph.tables.get(tableId(home.store, home.table)) ?? []);
  const declared = new Set(shape.foreignKeys.flatMap(({ columns }) => columns));
  return [...shape.columns.keys()].flatMap((column) => {
    const stem = stemOf(column);
    if (declared.has(column) || stem.length === wordsOf(column).length) return [];
    const home = homes.find((candidate) => stem.join() === nounOf(candidate.shape) && candidate.shape !== shape);
    return home ? [{ column, table: home.name, store: home.store === store ? undefined : home.store }] : [];
  });
}

export function linksByEmail(map: ErasureMap, shape: Table): Guess[] {
  const [kind] = Object.entries(map.subjects).find(([, { identifiers }]) => identifiers.email) ?? [];
  const emails = kind ? [...shape.columns.values()].filter((column) => emailQualifier(column)) : [];
  return emails.map(({ name }) => ({ column: name, identifier: `${kind}.email` }));
}
