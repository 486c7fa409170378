import { connected, type Engine, engineOf, type Query, type Row } from './sql.js';

/** Every row of every table, in a fixed order, so two can be compared with deepEqual. */
export type Snapshot = Record<string, Row[]>;
export type Changes = Record<string, { removed: Row[]; added: Row[] }>;

// Each gives a table's name, and the statement that reads it. A partition's rows appear under its parent.
const TABLES: Record<Engine, string> = {
  postgres: `
    select case when nspname = 'public' then relname::text else nspname || '.' || relname end as name,
      format('select * from %s %I.%I', case when relkind = 'r' then 'only' end, nspname, relname) as statement
    from pg_class join pg_namespace on pg_namespace.oid = relnamespace
    where relkind in ('r', 'p', 'm') and relispopulated and not relispartition
      and nspname !~ '^(pg_|information_schema$)'`,
  mysql: `
    select table_name as name, concat('select * from \`', replace(table_name, '\`', '\`\`'), '\`') as statement
    from information_schema.tables where table_schema = database() and table_type <> 'VIEW'`,
  sqlite: `select name, printf('select * from "%w"', name) as statement from sqlite_master where type = 'table'`,
};

/** Reads a whole PostgreSQL, MySQL or SQLite database. */
export function snapshot(url: string): Promise<Snapshot> {
  return connected(url, async (run: Query) => {
    const tables: Snapshot = {};
    for (const { name, statement } of await run(TABLES[engineOf(url)])) {
      const rows = (await run(statement)).map((row) => ({ row, text: textOf(row) }));
      tables[name] = rows.sort((a, b) => (a.text < b.text ? -1 : Number(a.text > b.text))).map(({ row }) => row);
    }
    return tables;
  });
}

/** The tables that differ. A changed row is both removed and added. */
export function changes(before: Snapshot, after: Snapshot): Changes {
  const found: Changes = {};
  for (const table of Object.keys({ ...before, ...after })) {
    const [was, is] = [before[table] ?? [], after[table] ?? []];
    const change = { removed: without(was, is), added: without(is, was) };
    if (change.removed.length + change.added.length > 0) found[table] = change;
  }
  return found;
}

function without(rows: Row[], others: Row[]): Row[] {
  const counts = new Map<string, number>();
  for (const text of others.map(textOf)) counts.set(text, (counts.get(text) ?? 0) + 1);
  return rows.filter((row) => {
    const text = textOf(row);
    const left = counts.get(text) ?? 0;
    counts.set(text, left - 1);
    return left <= 0;
  });
}

function textOf(row: Row): string {
  return JSON.stringify(row, (_, value) => (typeof value === 'bigint' ? `${value}n` : value));
}
