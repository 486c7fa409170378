import type { Problem } from '../../problem.js';
import { parsePath } from '../../stores/json-path.js';
import { columnOf } from '../../stores/schema.js';
import { flow } from '../flow.js';
import { type Link, type TableId, tableId, unlinkingSet } from '../graph.js';
import type { Replacements } from '../table-schema.js';
import { entryOf, tableLines } from './fix.js';
import { isOwning, type Scope, yieldsToReferrers } from './scope.js';

/** Links of rows that outlive the erasure, which would go on pointing at a deleted row. */
export function danglingLinks(scope: Scope): Problem[] {
  const reached = new Set(scope.tables);
  const goNow = tablesThatDoNotWait(scope);
  return scope.links.flatMap((link): Problem[] => {
    const target = scope.graph.tables.get(link.to);
    if (link.kind === 'mentions') return link.nested || ends(link, unlinkingSet(link)) ? [] : [stillMentions(link)];
    if (link.kind === 'owns' || link.kind === 'sharedBy' || target?.config.erase !== 'delete') return [];
    const { erase, retain, set } = link.from.config;
    // A retention rule leaves a row for as long as one that it owns is retained.
    const outlives = retain ? !scope.ofRule && goNow.has(link.to) : erase === 'anonymize';
    if (!reached.has(link.from) || !outlives || ends(link, set) || !pointsAtRow(link)) return [];
    if (link.kind === 'restricts' && yieldsToReferrers(scope, link.to)) return [];
    const remedy = link.path
      ? 'Remove that path in set.'
      : 'Clear the column in set, or point it at a placeholder with { value: X }.';
    return [
      {
        ...placeOf(link),
        message: `${retain ? 'Retained' : 'Anonymised'} rows of ${link.from.name} would still point at deleted rows of ${target.name} by ${link.columns.join(', ')}. ${remedy}`,
        fix: tableLines(link.from.store, link.from.name, `set: ${flow({ ...set, ...clearing(link) })}`),
      },
    ];
  });
}

/** An identifier is a copy of a value, and points at the row only where a foreign key says so. */
export function pointsAtRow({ identifier, from, columns, to }: Link): boolean {
  return (
    !identifier ||
    from.shape.foreignKeys.some((key) => tableId(from.store, key.table) === to && key.columns.join() === columns.join())
  );
}

function tablesThatDoNotWait({ graph, home }: Scope): Set<TableId> {
  const found = new Set<TableId>();
  const add = (id: TableId): unknown => graph.tables.get(id)?.config.retain || found.add(id);
  add(home);
  for (const id of found) {
    for (const link of graph.links) {
      if (link.to === id && isOwning(link)) add(link.from.id);
      if (link.from.id === id && link.kind === 'owns') add(link.to);
    }
  }
  return found;
}

function ends(link: Link, set: Replacements): boolean {
  const steps = link.path === undefined ? undefined : parsePath(link.path);
  const takesLink = (path: string): boolean => parsePath(path)?.every((step, at) => step === steps?.[at]) === true;
  return [...link.columns, ...Object.keys(link.where)].some((name) => {
    if (!Object.hasOwn(set, name)) return false;
    const replacement = set[name];
    if (typeof replacement !== 'object' || !replacement) return true;
    return 'remove' in replacement ? replacement.remove.some(takesLink) : true;
  });
}

function clearing({ from, columns, path }: Link): Replacements {
  const [first = ''] = columns;
  if (path) return { [first]: { remove: [path] } };
  const nullable = columns.find((name) => columnOf(from.shape, name)?.nullable);
  return nullable ? { [nullable]: null } : { [columns.at(-1) ?? first]: { value: 'PLACEHOLDER_KEY' } };
}

function placeOf({ from, columns }: Link): Omit<Problem, 'message'> {
  return { code: 'dangling_link', store: from.store, table: from.name, column: columns[0] };
}

function stillMentions(link: Link): Problem {
  const entry = { ...entryOf(link), set: { ...link.set, ...clearing(link) } };
  return {
    ...placeOf(link),
    message: `The mention's set leaves ${link.from.name}.${link.columns.join(', ')} pointing at the subject. Make it null or a placeholder.`,
    fix: tableLines(link.from.store, link.from.name, `mentions: ${flow([entry])}`),
  };
}
