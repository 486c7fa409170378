import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { setImmediate as breathe, setTimeout as sleep } from 'node:timers/promises';
import Sqlite from 'better-sqlite3';
import { randomText } from '../../replacement-values.js';
import { PAGE_ROWS, type Row, type Value } from '../../rows.js';
import type { Bind, Endpoint, Pool, Session, Sql } from '../dialect.js';

const LONGEST_PAUSE_MS = 50;
const IDLE_MS = 500;

/** `sqlite:shop.db`, `sqlite:/var/shop.db` or `sqlite:///var/shop.db`. */
export function fileOf({ url, directory }: Pick<Endpoint, 'url' | 'directory'>): string {
  return resolve(directory, url.replace(/^\w+:(\/\/)?/, '').replace(/\?\w+=[^/]*$/, ''));
}

/** Opening the file reads its whole schema, so one connection is kept, briefly: a restore may replace the file. */
export function sqlitePool(endpoint: Endpoint): Pool {
  const file = fileOf(endpoint);
  let idle: { database: Sqlite.Database; inode: number; timer: NodeJS.Timeout } | undefined;
  const takeIdle = (): Sqlite.Database | undefined => {
    const taken = idle;
    idle = undefined;
    clearTimeout(taken?.timer);
    return taken?.database;
  };
  const closeIdle = (): void => void takeIdle()?.close();
  return {
    async session() {
      const found = statSync(file, { throwIfNoEntry: false });
      if (idle?.inode !== found?.ino) closeIdle();
      if (!found?.isFile()) throw new Sqlite.SqliteError('No file', 'SQLITE_CANTOPEN');
      const database = takeIdle() ?? connect(file, endpoint.readOnly);
      return new SqliteSession(database, endpoint.lockTimeoutMs, () => {
        closeIdle();
        idle = { database, inode: found.ino, timer: setTimeout(closeIdle, IDLE_MS).unref() };
      });
    },
    close: async () => closeIdle(),
  };
}

function connect(file: string, readonly: boolean): Sqlite.Database {
  // SQLite's own wait for a lock would stop the whole process.
  const database = new Sqlite(file, { fileMustExist: true, readonly, timeout: 0 });
  return database
    .defaultSafeIntegers()
    .function('efface_random', (shape: string) =>
      randomText(JSON.parse(shape, (name, value) => (name === 'least' || name === 'span' ? BigInt(value) : value))),
    );
}

/** What a stored value reads as. A real keeps its point, so that it is written back as a real. */
function textOf(value: unknown): Value {
  if (value === null || typeof value === 'string') return value;
  if (Buffer.isBuffer(value)) return `\\x${value.toString('hex')}`;
  return typeof value === 'number' && /^-?\d+$/.test(String(value)) ? `${value}.0` : String(value);
}

export class SqliteSession implements Session {
  constructor(
    private readonly database: Sqlite.Database,
    private readonly lockTimeoutMs: number,
    private readonly giveBack: () => void,
  ) {}

  get file(): string {
    return this.database.name;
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

  /** SQLite has no way to check a deferred foreign key early, short of reading the whole table. */
  async rehearse(work: () => Promise<unknown>): Promise<void> {
    await this.run('BEGIN IMMEDIATE');
    try {
      await work();
    } finally {
      if (this.database.inTransaction) this.database.exec('ROLLBACK');
    }
  }

  async maintain(sql: string): Promise<Row[]> {
    await this.run(sql);
    return [];
  }

  release(): void {
    // A delete may have switched them off.
    this.database.exec('PRAGMA foreign_keys = ON');
    this.giveBack();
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
    const deadline = Date.now() + this.lockTimeoutMs;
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
