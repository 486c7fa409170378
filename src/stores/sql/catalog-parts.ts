import type { SqlColumn, SqlTable } from './dialect.js';

/** What every dialect's catalog works out in the same way. */

export function integerRange(bits: number, unsigned = false): [bigint, bigint] {
  const size = 1n << BigInt(bits);
  return unsigned ? [0n, size - 1n] : [-size / 2n, size / 2n - 1n];
}

/** The whole numbers that a decimal with this many digits before its point can hold. */
export function decimalRange(digits: number): [bigint, bigint] {
  const greatest = 10n ** BigInt(Math.max(digits, 0)) - 1n;
  return [-greatest, greatest];
}

/** The primary key, or else the shortest unique set of NOT NULL columns. */
export function chooseKey(
  columns: Map<string, SqlColumn>,
  primary: string[] | undefined,
  unique: string[][],
): string[] {
  const required = unique.filter((set) => set.every((name) => columns.get(name)?.nullable === false));
  return primary ?? required.sort((left, right) => left.length - right.length)[0] ?? [];
}

export function emptyTable(name: string, sql: string): SqlTable {
  const lists = { key: [], unique: [], indexes: [], foreignKeys: [], triggers: [], address: [], order: [] };
  return { name, sql, columns: new Map(), can: { read: true, update: true, delete: true }, ...lists };
}

export function withoutRepeats<Item>(items: Item[]): Item[] {
  return [...new Map(items.map((item) => [JSON.stringify(item), item])).values()];
}

export function groupBy<Item>(items: Item[], keyOf: (item: Item) => string): Map<string, Item[]> {
  const groups = new Map<string, Item[]>();
  for (const item of items) {
    const group = groups.get(keyOf(item));
    if (group) group.push(item);
    else groups.set(keyOf(item), [item]);
  }
  return groups;
}

export function doubleQuoted(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}
