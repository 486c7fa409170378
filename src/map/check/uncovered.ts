import type { Problem } from '../../problem.js';
import { flow } from '../flow.js';
import { type MappedTable, type Referrer, referrersOf } from '../graph.js';
import { type ErasureMap, rowsConfigOf } from '../schema.js';
import { linkOfForeignKey, tableLines } from './fix.js';
import { type Scope, yieldsToReferrers } from './scope.js';

export function uncoveredLinks(scope: Scope): Problem[] {
  return scope.tables
    .filter((target) => target.config.erase === 'delete' && !yieldsToReferrers(scope, target.id))
    .flatMap((target) =>
      referrersOf(scope.graph, target)
        .filter(({ links }) => links.length === 0)
        .map((referrer) => uncoveredLink(scope.map, target, referrer)),
    );
}

export function uncoveredLink(map: ErasureMap, target: MappedTable, { table, foreignKey }: Referrer): Problem {
  const impersonal = rowsConfigOf(map, target.store)?.impersonal.includes(table.name);
  const lines = [
    ...(impersonal ? ['# Take this table out of impersonal.'] : []),
    '# Or ownedBy, with erase, if these rows are theirs; or mentions, if they stay.',
    `restricts: ${flow([linkOfForeignKey(foreignKey, target.shape)])}`,
  ];
  return {
    code: 'uncovered_link',
    store: target.store,
    table: table.name,
    column: foreignKey.columns[0],
    message: `The foreign key ${table.name}.${foreignKey.columns.join(', ')} (on delete ${foreignKey.onDelete}) points at ${target.name}, whose rows are deleted, and no link decides it. Add a link that says whose rows these are.`,
    fix: tableLines(target.store, table.name, ...lines),
  };
}
