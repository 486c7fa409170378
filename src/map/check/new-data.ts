import type { Problem } from '../../problem.js';
import { flow } from '../flow.js';
import { tableId } from '../graph.js';
import { personalColumns } from '../infer/personal.js';
import { nounOf, stemOf, wordsOf } from '../infer/words.js';
import { rowsConfigOf } from '../schema.js';
import { tableLines } from './fix.js';
import type { Inspection } from './scope.js';

/** A migration can add personal data to a table that was decided long ago. These go by names, so they only warn. */

export function personalLooking({ map, graph }: Inspection): Problem[] {
  return [...graph.schemas].flatMap(([store, { tables }]) =>
    (rowsConfigOf(map, store)?.impersonal ?? []).flatMap((name): Problem[] => {
      const table = tables.get(name);
      const columns = table ? personalColumns(table) : [];
      if (columns.length === 0) return [];
      const message = `${name} is listed as impersonal, but ${columns.join(', ')} may be about a person. If so, link the table to a subject. If not, silence this by moving it under tables with no links.`;
      const fix = tableLines(store, name, `keep: ${flow(columns)}`);
      return [{ code: 'personal_looking', store, table: name, column: columns[0], message, fix }];
    }),
  );
}

export function possibleLinks({ map, graph }: Inspection): Problem[] {
  const homes = Object.values(map.subjects).flatMap(
    ({ store, table }) => graph.tables.get(tableId(store, table)) ?? [],
  );
  const problems: Problem[] = [];
  for (const [store, { tables }] of graph.schemas) {
    const impersonal = new Set(rowsConfigOf(map, store)?.impersonal);
    for (const shape of tables.values()) {
      const table = graph.tables.get(tableId(store, shape.name));
      if (!table && !impersonal.has(shape.name)) continue;
      const explained = new Set([
        ...shape.foreignKeys.flatMap(({ columns }) => columns),
        ...graph.links.flatMap(({ from, columns }) => (from === table ? columns : [])),
        ...(table ? [...table.config.keep, ...Object.keys(table.config.set)] : []),
      ]);
      for (const column of shape.columns.keys()) {
        const stem = stemOf(column);
        if (explained.has(column) || stem.length === wordsOf(column).length) continue;
        const home = homes.find((candidate) => stem.join() === nounOf(candidate.shape) && candidate !== table);
        if (!home) continue;
        const link = { column, table: home.name, store: home.store === store ? undefined : home.store };
        problems.push({
          code: 'possible_link',
          store,
          table: shape.name,
          column,
          message: `${shape.name}.${column} is named like a link to ${home.name}, and the map has none for it. Add one, or name the column in keep.`,
          fix: tableLines(store, shape.name, '# Or ownedBy, or mentions.', `restricts: ${flow([link])}`),
        });
      }
    }
  }
  return problems;
}
