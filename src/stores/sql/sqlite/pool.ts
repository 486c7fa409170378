import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { setImmediate as breathe, setTimeout as sleep } from 'node:timers/promises';
import Sqlite from 'better-sqlite3';
import { randomText } from '../../replacement-values.js';
import { PAGE_ROWS, type Row, type Value } from '../../rows.js';
import type { Bind, Endpoint, Pool, Session, Sql } from '../dialect.js';

const LONGEST_PAUSE_MS = 50;

/** `sqlite:shop.db`, `sqlite:/var/shop.db` or `sqlite:///var/shop.db`. */
export function fileOf({ url, directory }: Pick<Endpoint, 'url' | 'directory'>): string {
  return resolve(directory, url.replace(/^\w+:(\/\/)?/, '').replace(/\?\w+=[^/]*$/, ''));
}

/** Each session opens the file anew. That is cheap, and follows a file that a restore has replaced. */
export function sqlitePool(endpoint: Endpoint): Pool {
  return { session: async () => new SqliteSession(fileOf(endpoint), endpoint), close: async () => {} };
}

/** What a stored value reads as. A real keeps its point, so that it is written back as a real. */
function textOf(value: unknown): Value {
  if (value === null || typeof value === 'string') return value;
  if (Buffer.isBuffer(value)) return `\\x${value.toString('hex')}`;
  return typeof value === 'number' && /^-?\d+$/.test(String(value)) ? `${value}.0` : String(value);
}

export class SqliteSession implements Session {
  private readonly database: Sqlite.Database;

  constructor(
    readonly file: string,
    private readonly endpoint: Endpoint,
  ) {
    if (!statSync(file, { throwIfNoEntry: false })?.isFile())
      throw new Sqlite.SqliteError('No file', 'SQLITE_CANTOPEN');
    // SQLite's own wait for a lock would stop the whole process.
    this.database = new Sqlite(file, { fileMustExist: true, readonly: endpoint.readOnly, timeout: 0 });
    this.database.defaultSafeIntegers();
    this.database.function('efface_random', (shape: string) =>
      randomText(JSON.parse(shape, (name, value) => (name === 'least' || name === 'span' ? BigInt(value) : value))),
    );
  }

  rows(sql: Sql): Promise<Row[]> {
    return this.patiently(() => {
      const { statement, values } = this.prepare(sql);
      return statement
        .raw()
        .all(values)
        .map((row) => row.map(textOf));
    });
  }

  run(sql: Sql): Promise<number> {
    return this.patiently(() => {
      const { statement, values } = this.prepare(sql);
      return statement.run(values).changes;
    });
  }

  async *pages(sql: Sql): AsyncGenerator<Row[]> {
    const { rows, first } = await this.patiently(() => {
      const { statement, values } = this.prepare(sql);
      const rows = statement.raw().iterate(values);
      return { rows, first: rows.next() };
    });
    try {
      let page: Row[] = [];
      for (let next = first; !next.done; next = rows.next()) {
        if (page.length === PAGE_ROWS) {
          yield page;
          await breathe();
          page = [];
        }
        page.push(next.value.map(textOf));
      }
      if (page.length > 0) yield page;
    } finally {
      rows.return?.();
    }
  }

  async transaction<Result>(work: () => Promise<Result>): Promise<Result> {
    await this.run('BEGIN IMMEDIATE');
    try {
      const result = await work();
      await this.run('COMMIT');
      return result;
    } finally {
      if (this.database.inTransaction) this.database.exec('ROLLBACK');
    }
  }

  async maintain(sql: string): Promise<Row[]> {
    await this.run(sql);
    return [];
  }

  release(): void {
    this.database.close();
  }

  /** Texts are written out, because a statement takes only 32,766 parameters. Reals are bound, to keep every bit. */
  private prepare(sql: Sql): { statement: Sqlite.Statement<[object], unknown[]>; values: object } {
    const values: Record<string, number> = {};
    let count = 0;
    const bind: Bind = (value) => {
      if (typeof value !== 'number') return typeof value === 'string' ? quoted(value) : value.map(quoted).join(', ');
      values[`v${++count}`] = value;
      return `@v${count}`;
    };
    return { statement: this.database.prepare(typeof sql === 'string' ? sql : sql(bind)), values };
  }

  private async patiently<Result>(attempt: () => Result): Promise<Result> {
    // The driver blocks, so heartbeats get their turn between statements. Not inside a transaction, which holds the file.
    if (!this.database.inTransaction) await breathe();
    const deadline = Date.now() + this.endpoint.lockTimeoutMs;
    for (let pause = 1; ; pause = Math.min(pause * 2, LONGEST_PAUSE_MS)) {
      try {
        return attempt();
      } catch (error) {
        const isBusy = error instanceof Sqlite.SqliteError && error.code.startsWith('SQLITE_BUSY');
        if (!isBusy || Date.now() > deadline) throw error;
      }
      await sleep(pause);
    }
  }
}

function quoted(text: string): string {
  const literal = `'${text.replaceAll("'", "''")}'`;
  return text.includes('\0') ? `(${literal.replaceAll('\0', "' || char(0) || '")})` : literal;
}
