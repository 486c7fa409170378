import type { ForeignKey, Table } from '../../stores/schema.js';
import { flow, oneOrList } from '../flow.js';
import type { Link } from '../graph.js';
import type { LinkConfig } from '../table-schema.js';

/** Lines of the map, shown at their place in it. */

export function linesAt(path: string[], lines: string[]): string {
  const pad = (depth: number): string => '  '.repeat(depth);
  const parents = path.map((key, depth) => `${pad(depth)}${flow(key)}:`);
  return [...parents, ...lines.map((line) => pad(path.length) + line)].join('\n');
}

export function tableLines(store: string, table: string, ...lines: string[]): string {
  return linesAt(['stores', store, 'tables', table], lines);
}

export function linkOfForeignKey({ columns, table, references }: ForeignKey, target?: Table): LinkConfig {
  const usual = references.join() === target?.key.join();
  return { column: oneOrList(columns), table, key: usual ? undefined : oneOrList(references) };
}

/** The entry of the map that a link was bound from. */
export function entryOf(link: Link): LinkConfig {
  const candidates = link.from.config[link.kind].filter(
    ({ column, path }) => [column].flat().join() === link.columns.join() && path === link.path,
  );
  return candidates.find(({ table }) => link.to.endsWith(`.${table}`)) ?? candidates[0] ?? { column: link.columns };
}
