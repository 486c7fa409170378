import { promisify } from 'node:util';
import mysql, { type PoolConnection, type ResultSetHeader } from 'mysql2';
import { PAGE_ROWS, type Row } from '../../rows.js';
import type { Endpoint, Pool, Session, Sql } from '../dialect.js';
import { addressOf } from './options.js';
import { rereadRights } from './rights.js';

const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;
const RIGHTS_LAST_MS = 1000;

export function mysqlPool(endpoint: Endpoint): Pool {
  const address = addressOf(endpoint);
  const pool = mysql.createPool({
    ...address,
    charset: 'utf8mb4_general_ci',
    flags: ['-LOCAL_FILES'],
    connectionLimit: endpoint.connections,
    connectTimeout: 15_000,
    keepAliveInitialDelay: 30_000,
    rowsAsArray: true,
    supportBigNumbers: true,
    dateStrings: true,
    jsonStrings: true,
    trace: false,
  });
  const rightsReadAt = new WeakMap<PoolConnection, number>();
  const timeoutMs = Math.min(endpoint.statementTimeoutMs, LONGEST_TIMEOUT_MS);
  return {
    async session() {
      const connection = await promisify(pool.getConnection.bind(pool))();
      const session = new MysqlSession(connection, timeoutMs);
      const readAt = rightsReadAt.get(connection);
      if (readAt !== undefined && Date.now() - readAt < RIGHTS_LAST_MS) return session;
      try {
        if (readAt === undefined) {
          // A connection may die at any time. Its statements are told, and an unheard event would end the process.
          connection.on('error', () => {});
          await configure(session, endpoint, timeoutMs);
        } else await rereadRights(session, address.database ?? '');
      } catch (error) {
        connection.destroy();
        throw error;
      }
      rightsReadAt.set(connection, Date.now());
      return session;
    },
    close: () => new Promise((resolve) => pool.end(() => resolve())),
  };
}

export async function isMariadb(session: Session): Promise<boolean> {
  return /mariadb/i.test((await session.rows('SELECT @@version'))[0]?.[0] ?? '');
}

async function configure(session: Session, { lockTimeoutMs, readOnly }: Endpoint, timeoutMs: number): Promise<void> {
  const lockSeconds = Math.ceil(lockTimeoutMs / 1000);
  const settings = [
    'NAMES utf8mb4 COLLATE utf8mb4_general_ci',
    // Whatever the server's own mode: a value that does not fit is refused, not cut short, and a backslash escapes.
    "sql_mode = 'STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO'",
    "time_zone = '+00:00'",
    'autocommit = 1, foreign_key_checks = 1, sql_safe_updates = 0, sql_auto_is_null = 0, sql_big_selects = 1',
    'sql_select_limit = 18446744073709551615, net_write_timeout = 600',
    `innodb_lock_wait_timeout = ${lockSeconds}, lock_wait_timeout = ${lockSeconds}`,
    // By default both stop using an index for a long list of values.
    (await isMariadb(session))
      ? `max_statement_time = ${timeoutMs / 1000}, in_predicate_conversion_threshold = 0`
      : `max_execution_time = ${timeoutMs}, range_optimizer_max_mem_size = 0`,
  ];
  await session.run(`SET ${settings.join(', ')}`);
  // This level locks only the rows that a statement changes, but a log of statements cannot have it.
  const [logsStatements] = await session.rows("SELECT 1 FROM DUAL WHERE @@log_bin AND @@binlog_format = 'STATEMENT'");
  const level = logsStatements ? 'REPEATABLE READ' : 'READ COMMITTED';
  await session.run(`SET SESSION TRANSACTION ISOLATION LEVEL ${level}${readOnly ? ', READ ONLY' : ''}`);
}

function render(sql: Sql): string {
  return typeof sql === 'string' ? sql : sql((value) => mysql.escape(value));
}

class MysqlSession implements Session {
  private broken = false;

  constructor(
    private readonly connection: PoolConnection,
    private readonly timeoutMs: number,
  ) {}

  async rows(sql: Sql): Promise<Row[]> {
    return textRows(await this.send(sql, 0));
  }

  /** MySQL's own time-out covers only SELECT, so the driver keeps one for the rest. */
  async run(sql: Sql): Promise<number> {
    return (await this.send<ResultSetHeader>(sql, this.timeoutMs)).affectedRows;
  }

  async *pages(sql: Sql): AsyncGenerator<Row[]> {
    const { connection } = this;
    const ready: Row[][] = [];
    let page: Row[] = [];
    let end: { error?: unknown } | undefined;
    let wake = (): void => {};
    const finish = (error?: unknown): void => {
      end ??= { error };
      wake();
    };
    const collect = (row: unknown): void => {
      if (page.push(row as Row) < PAGE_ROWS) return;
      ready.push(page);
      page = [];
      connection.pause();
      wake();
    };
    connection.on('error', finish).on('end', lost);
    function lost(): void {
      finish(Object.assign(new Error('Connection lost'), { code: 'PROTOCOL_CONNECTION_LOST' }));
    }
    try {
      connection.query(render(sql)).on('result', collect).on('error', finish).on('end', finish);
      while (ready.length > 0 || !end) {
        const full = ready.shift();
        if (full) {
          yield full;
          connection.resume();
        } else {
          await new Promise<void>((resolve) => {
            wake = resolve;
          });
        }
      }
      if (end.error) throw end.error;
      if (page.length > 0) yield page;
    } finally {
      connection.off('error', finish).off('end', lost);
      // Hanging up is the only way to stop a result halfway.
      this.broken ||= !end || end.error !== undefined || ready.length > 0;
    }
  }

  async transaction<Result>(work: () => Promise<Result>): Promise<Result> {
    await this.run('BEGIN');
    try {
      const result = await work();
      await this.run('COMMIT');
      return result;
    } catch (error) {
      if (!this.broken) await this.run('ROLLBACK').catch(() => {});
      // The work may have changed the session's settings.
      this.broken = true;
      throw error;
    }
  }

  async rehearse(work: () => Promise<unknown>): Promise<void> {
    await this.transaction(async () => {
      await work();
      await this.run('ROLLBACK');
    });
  }

  async maintain(sql: string): Promise<Row[]> {
    const unlimited = (await isMariadb(this)) ? `SET STATEMENT max_statement_time = 0 FOR ${sql}` : sql;
    return textRows(await this.send(unlimited, 0));
  }

  release(): void {
    if (!this.broken) {
      this.connection.release();
      return;
    }
    this.connection.destroy();
    // The driver only half closes, and a paused socket would then keep the server sending for ever.
    (this.connection as { stream?: { destroy(): void } }).stream?.destroy();
  }

  private send<Result = unknown[][]>(sql: Sql, timeout: number): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.connection.query({ sql: render(sql), timeout }, (error, result) => {
        if (!error) return resolve(result as Result);
        // After a failover, the connection may lead to what is now a replica.
        this.broken ||= error.fatal || !error.sqlState || error.code === 'ER_OPTION_PREVENTS_STATEMENT';
        reject(error);
      });
    });
  }
}

function textRows(rows: unknown[][]): Row[] {
  return rows.map((row) => row.map((value) => (value === null ? null : String(value))));
}
