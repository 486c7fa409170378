import type { Problem } from '../../problem.js';
import type { Table } from '../../stores/schema.js';
import { flow } from '../flow.js';
import { type MappedTable, subjectsIn, tableId } from '../graph.js';
import { literalText } from '../table-schema.js';
import { linesAt } from './fix.js';
import { constantIn, placeholdersOf } from './placeholders.js';
import { type Inspection, scopesOf, writesOf } from './scope.js';
import { indexStatement } from './statements.js';

function writtenTables(inspection: Inspection): MappedTable[] {
  const written = scopesOf(inspection).flatMap((scope) => [
    ...scope.tables,
    ...writesOf(scope).map(({ table }) => table),
  ]);
  return [...new Set(written)];
}

export function triggers(inspection: Inspection): Problem[] {
  return writtenTables(inspection)
    .filter(({ shape }) => shape.triggers.length > 0)
    .map(({ store, name, shape }) => ({
      code: 'trigger',
      store,
      table: name,
      message: `Erasing rows of ${name} can fire ${shape.triggers.join(', ')}. If one copies the old row elsewhere, link that table to the subject too.`,
    }));
}

export function versionedTables(inspection: Inspection): Problem[] {
  return writtenTables(inspection)
    .filter(({ shape }) => shape.versioned)
    .map(({ store, name }) => ({
      code: 'versioned_history',
      store,
      table: name,
      message: `${name} is system-versioned, so its history keeps erased rows, and the certificate says so. Expire that history, or turn versioning off.`,
    }));
}

/** An index serves a link when it starts with a link column, or with `where` columns and then one. */
function isIndexed(table: Table, columns: string[], where: string[]): boolean {
  return [table.key, ...table.indexes].some((index) =>
    columns.includes(index.find((name) => !where.includes(name)) ?? ''),
  );
}

export function missingIndexes(inspection: Inspection): Problem[] {
  const links = new Set(scopesOf(inspection).flatMap((scope) => scope.links));
  return [...links].flatMap((link): Problem[] => {
    const { from, columns, where, path, email } = link;
    // No plain index serves a path into JSON, or a match that ignores case.
    if (path || email || isIndexed(from.shape, columns, Object.keys(where))) return [];
    const fix = indexStatement(inspection.map.stores[from.store]?.type ?? '', link);
    const message = `No index starts with ${from.name}.${columns.join(', ')}, so each erasure reads the whole table. Create one.`;
    return fix
      ? [{ code: 'missing_index', store: from.store, table: from.name, column: columns[0], message, fix }]
      : [];
  });
}

/** A constant that fills a whole unique set is a `bad_replacement`. One that fills a part collides only sometimes. */
export function collidingPlaceholders(inspection: Inspection): Problem[] {
  return scopesOf(inspection)
    .flatMap(writesOf)
    .flatMap(({ table, set }) =>
      table.shape.unique.flatMap((columns): Problem[] => {
        const constant = columns.filter((name) => typeof constantIn(set, name) === 'string');
        const untouched = columns.filter((name) => !Object.hasOwn(set, name));
        if (constant.length === 0 || untouched.length === 0 || constant.length + untouched.length < columns.length)
          return [];
        const message = `${table.name} is unique on ${columns.join(', ')}, and ${constant.join(', ')} gets a constant. Two erased people with the same ${untouched.join(', ')} would collide, and the second request would block. Prefer null, or delete the rows.`;
        return [
          { code: 'placeholder_may_collide', store: table.store, table: table.name, column: constant[0], message },
        ];
      }),
    );
}

export function unprotectedPlaceholders(inspection: Inspection): Problem[] {
  const { map } = inspection;
  return scopesOf(inspection)
    .flatMap(placeholdersOf)
    .flatMap(({ store, table, key, values }) =>
      subjectsIn(map, tableId(store, table)).flatMap((kind): Problem[] => {
        const { identifiers = {}, protect = [] } = map.subjects[kind] ?? {};
        const mayCover = (entry: Record<string, unknown>): boolean =>
          Object.entries(entry).every(([name, value]) => {
            const at = key.indexOf(identifiers[name] ?? name);
            return at < 0 || values[at] === literalText(value);
          });
        if (protect.some(mayCover)) return [];
        const entry = Object.fromEntries(key.map((column, at) => [column, values[at]]));
        const message = `A placeholder row of ${table} inherits other people's rows, and erasing it would take them all. Protect it.`;
        const fix = linesAt(['subjects', kind], [`protect: ${flow([...protect, entry])}`]);
        return [{ code: 'unprotected_placeholder', store, table, message, fix }];
      }),
    );
}
