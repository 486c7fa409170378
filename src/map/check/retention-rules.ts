import type { Problem } from '../../problem.js';
import { checkMailServer } from '../../stores/processors/mail.js';
import { type ColumnKind, columnOf } from '../../stores/schema.js';
import { canonical } from '../../stores/values.js';
import { type MappedTable, tableId } from '../graph.js';
import { type RetentionRule, tableOfRule } from '../rights-schema.js';
import { literalText } from '../table-schema.js';
import type { Inspection } from './scope.js';

// What would keep a rule from ever erasing anything.

/** A number or a text may hold a date. */
const NEVER_DATES: ColumnKind[] = ['boolean', 'uuid', 'enum', 'json', 'binary'];

export function ruleFaults(name: string, rule: RetentionRule, { store, name: table, shape }: MappedTable): Problem[] {
  const fault = (cause: string, column?: string): Problem[] => [
    { code: 'bad_retention', store, table, column, message: `retention.${name}: ${cause}` },
  ];
  if (shape.key.length === 0) return fault(`${table} has no key to find its rows by. Give it one.`);
  if (shape.schemaless) return [];
  const from = columnOf(shape, rule.from);
  if (from && (from.array || NEVER_DATES.includes(from.kind)))
    return fault(`${table}.${from.name} is ${from.type} and not a date. Name a date column in from.`, from.name);
  return Object.entries(rule.where).flatMap(([held, value]) => {
    const [column, text] = [columnOf(shape, held), literalText(value)];
    if (!column || text === null || canonical(column, text) !== undefined) return [];
    return fault(`${table}.${held} (${column.type}) cannot hold the value in where. Correct the value.`, held);
  });
}

export function unworkableRules({ map, graph }: Inspection): Problem[] {
  return Object.entries(map.retention ?? {}).flatMap(([name, rule]) => {
    const on = tableOfRule(map, rule);
    const table = graph.tables.get(tableId(on.store, on.name));
    return table ? ruleFaults(name, rule, table) : [];
  });
}

export async function noticeServers({ map }: Inspection): Promise<Problem[]> {
  const checks = Object.entries(map.retention ?? {}).map(async ([rule, { notice }]) =>
    (notice ? await checkMailServer(notice) : []).map((problem) => ({
      ...problem,
      message: `retention.${rule}.notice: ${problem.message}`,
    })),
  );
  return (await Promise.all(checks)).flat();
}
