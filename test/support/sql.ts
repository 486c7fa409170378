import Database from 'better-sqlite3';
import mysql from 'mysql2/promise';
import pg from 'pg';

export type Engine = 'postgres' | 'mysql' | 'sqlite';
export type Row = Record<string, any>;
export type Query = (sql: string, values?: unknown[]) => Promise<Row[]>;

export function engineOf(url: string): Engine {
  if (url.startsWith('sqlite:')) return 'sqlite';
  return url.startsWith('postgres') ? 'postgres' : 'mysql';
}

/** Runs one statement and gives its rows, or runs a script of several. */
export function query(url: string, sql: string, values?: unknown[]): Promise<Row[]> {
  return connected(url, (run) => run(sql, values));
}

/** Lends one connection for the length of `work`. */
export function connected<Result>(url: string, work: (run: Query) => Promise<Result>): Promise<Result> {
  return { postgres: withPostgres, mysql: withMysql, sqlite: withSqlite }[engineOf(url)](url, work);
}

async function withPostgres<Result>(url: string, work: (run: Query) => Promise<Result>) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return await work(async (sql, values) => [await client.query(sql, values)].flat().at(-1)!.rows);
  } finally {
    await client.end();
  }
}

async function withMysql<Result>(uri: string, work: (run: Query) => Promise<Result>) {
  const exact = { supportBigNumbers: true, dateStrings: true, jsonStrings: true };
  const connection = await mysql.createConnection({ uri, multipleStatements: true, charset: 'utf8mb4', ...exact });
  try {
    return await work(async (sql, values) => {
      const [rows] = await connection.query(sql, values);
      return Array.isArray(rows) ? (rows as Row[]) : [];
    });
  } finally {
    await connection.end();
  }
}

async function withSqlite<Result>(url: string, work: (run: Query) => Promise<Result>) {
  const database = new Database(url.slice('sqlite:'.length));
  database.pragma('synchronous = off');
  const exact = (value: unknown) =>
    typeof value === 'bigint' && Number.isSafeInteger(Number(value)) ? Number(value) : value;
  try {
    return await work(async (sql, values = []) => {
      if (values.length === 0 && /;\s*\S/.test(sql)) {
        database.exec(sql);
        return [];
      }
      const statement = database.prepare(sql).safeIntegers();
      if (!statement.reader) {
        statement.run(...values);
        return [];
      }
      const rows = statement.all(...values) as Row[];
      return rows.map((row) => Object.fromEntries(Object.entries(row).map(([name, value]) => [name, exact(value)])));
    });
  } finally {
    database.close();
  }
}
