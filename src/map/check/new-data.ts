import type { Problem } from '../../problem.js';
import { flow } from '../flow.js';
import { tableId } from '../graph.js';
import { personalColumns } from '../infer/personal.js';
import { rowsConfigOf } from '../schema.js';
import { tableLines } from './fix.js';
import { linksByName } from './likely-links.js';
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
  return [...graph.schemas].flatMap(([store, { tables }]) =>
    [...tables.values()].flatMap((shape): Problem[] => {
      const table = graph.tables.get(tableId(store, shape.name));
      if (!table && !rowsConfigOf(map, store)?.impersonal.includes(shape.name)) return [];
      const explained = new Set([
        ...graph.links.flatMap(({ from, columns }) => (from === table ? columns : [])),
        ...(table ? [...table.config.keep, ...Object.keys(table.config.set)] : []),
      ]);
      return linksByName(map, graph, store, shape)
        .filter(({ column }) => !explained.has(column))
        .map((link) => ({
          code: 'possible_link',
          store,
          table: shape.name,
          column: link.column,
          message: `${shape.name}.${link.column} is named like a link to ${link.table}, and the map has none for it. Add one, or name the column in keep.`,
          fix: tableLines(store, shape.name, '# Or ownedBy, or mentions.', `restricts: ${flow([link])}`),
        }));
    }),
  );
}
