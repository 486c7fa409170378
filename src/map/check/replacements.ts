import type { Problem } from '../../problem.js';
import { replacementFault } from '../../stores/replacement-values.js';
import { type Column, columnOf } from '../../stores/schema.js';
import { flow } from '../flow.js';
import type { MappedTable } from '../graph.js';
import type { Replacement, Replacements } from '../table-schema.js';
import { entryOf, tableLines } from './fix.js';
import { constantIn } from './placeholders.js';
import { type Scope, type Write, writesOf } from './scope.js';

export function badReplacements(scope: Scope): Problem[] {
  return [...writesOf(scope).flatMap(faultsOfWrite), ...scope.tables.flatMap((table) => badRetention(scope, table))];
}

function isUnique({ shape }: MappedTable, name: string): boolean {
  return shape.unique.some((columns) => columns.length === 1 && columns[0] === name);
}

function faultsOfWrite(write: Write): Problem[] {
  const { table, set, under } = write;
  return Object.entries(set).flatMap(([name, replacement]): Problem[] => {
    const column = columnOf(table.shape, name);
    const fault =
      column && (replacementFault(column, replacement, isUnique(table, name)) ?? constraintFault(write, name));
    if (!column || !fault) return [];
    const remedy =
      under === 'sharedBy'
        ? 'A sharedBy link becomes null: make the column nullable, or use another kind of link.'
        : 'Choose another replacement.';
    const message = `The replacement for ${table.name}.${name} under ${under} does not fit: the column ${fault}. ${remedy}`;
    const fix = tableLines(table.store, table.name, ...mended(write, column));
    return [{ code: 'bad_replacement', store: table.store, table: table.name, column: name, message, fix }];
  });
}

function constraintFault({ table, set, under }: Write, name: string): string | undefined {
  const { key, foreignKeys, unique } = table.shape;
  if (under === 'softDelete' && key.includes(name)) return 'is the key, by which the row is found again';
  if (under === 'softDelete' && leadsOn(table, name))
    return 'leads to what is to be erased, which could not be found once it is replaced';
  const invented = set[name] === 'random' || set[name] === 'email';
  if (invented && foreignKeys.some(({ columns }) => columns.includes(name)))
    return 'is part of a foreign key, and a made-up value would point at no row';
  const same = (column: string): boolean => typeof constantIn(set, column) === 'string' || set[column] === 'now';
  return unique.some((columns) => columns.includes(name) && columns.every(same))
    ? 'is unique, so the second row to get this value would be refused'
    : undefined;
}

/** The selection is made after the soft delete, and reads these columns. */
function leadsOn({ config }: MappedTable, name: string): boolean {
  const links = [...config.ownedBy, ...config.sharedBy, ...config.owns];
  return (
    links.some(({ column, where = {} }) => [column].flat().includes(name) || name in where) ||
    config.files.some(({ column }) => column === name)
  );
}

function mended({ table, set, under, link }: Write, column: Column): string[] {
  const points = table.shape.foreignKeys.some(({ columns }) => columns.includes(column.name));
  const choices: Replacement[] = [null, ...(points || link?.columns.includes(column.name) ? [] : ['random' as const])];
  const fitting = choices.find((choice) => !replacementFault(column, choice, isUnique(table, column.name)));
  const { [column.name]: _, ...rest } = set;
  const drop =
    column.generated ||
    (under === 'softDelete' && (table.shape.key.includes(column.name) || leadsOn(table, column.name)));
  const better: Replacements = drop
    ? rest
    : { ...set, [column.name]: fitting === undefined ? { value: 'X' } : fitting };
  if (!link) return [`${under}: ${flow(better)}`];
  const { set: __, ...entry } = entryOf(link);
  if (fitting !== undefined || drop) return [`mentions: ${flow([{ ...entry, set: better }])}`];
  return [`# In place of ${under}. Or use mentions, with a placeholder in its set.`, `restricts: ${flow([entry])}`];
}

function badRetention({ map }: Scope, { store, name, shape, config: { retain } }: MappedTable): Problem[] {
  const column = retain && columnOf(shape, retain.from);
  if (!retain || !column) return [];
  const isDate = ({ kind, array }: Column): boolean => !array && (kind === 'date' || kind === 'timestamp');
  // SQLite has no type for dates, and a document's field has no declared type at all.
  const untyped = shape.schemaless || map.stores[store]?.type === 'sqlite';
  if (isDate(column) || (untyped && !['boolean', 'uuid'].includes(column.kind))) return [];
  const from = [...shape.columns.values()].find(isDate)?.name ?? 'DATE_COLUMN';
  return [
    {
      code: 'bad_replacement',
      store,
      table: name,
      column: column.name,
      message: `retain counts from ${name}.${column.name}, which is ${column.type} and not a date. Name a date or timestamp column.`,
      fix: tableLines(store, name, `retain: ${flow({ ...retain, from })}`),
    },
  ];
}
