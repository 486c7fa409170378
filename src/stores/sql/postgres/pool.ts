import { hash } from 'node:crypto';
import pg from 'pg';
import { PAGE_ROWS, type Row } from '../../rows.js';
import { doubleQuoted } from '../catalog-parts.js';
import type { Bind, Endpoint, Pool, Session, Sql } from '../dialect.js';
import { unreadableUrl } from '../urls.js';

const CONNECT_TIMEOUT_MS = 15_000;
const ROWS_WITHOUT_CURSOR = 2 * PAGE_ROWS;
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;
const AS_TEXT = { getTypeParser: () => String } as pg.CustomTypesConfig;

export function postgresPool(endpoint: Endpoint): Pool {
  const options = {
    connectionString: endpoint.url,
    fallback_application_name: 'efface',
    keepAlive: true,
    keepAliveInitialDelayMillis: 30_000,
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
  };
  // The pool would apply the time-out to waiting for a busy connection too.
  class Client extends pg.Client {
    constructor() {
      super(options);
      // A connection may die at any time. Its statements are told, and an unheard event would end the process.
      this.on('error', () => {});
    }
  }
  try {
    // The driver reads the URL, and the files that it names, when it makes a client.
    new Client();
  } catch {
    throw unreadableUrl(endpoint.store);
  }
  const pool = new pg.Pool({ Client, max: endpoint.connections, idleTimeoutMillis: 60_000, allowExitOnIdle: true });
  pool.on('error', () => {});
  const settings = settingsFor(endpoint);
  const isDirect = new WeakMap<pg.PoolClient, boolean>();
  return {
    async session() {
      const client = await pool.connect();
      try {
        if (!isDirect.has(client)) isDirect.set(client, await configure(client, settings));
      } catch (error) {
        client.release(true);
        throw error;
      }
      return new PostgresSession(
        client,
        isDirect.get(client) ? '' : settings.map((one) => `SET LOCAL ${one};`).join(''),
      );
    },
    close: () => pool.end(),
  };
}

function settingsFor({ url, readOnly, lockTimeoutMs, statementTimeoutMs }: Endpoint): string[] {
  // Prisma's URLs name the default schema.
  const schema = new URLSearchParams(url.split('?')[1]).get('schema');
  return [
    // With this, a policy that would hide rows raises an error instead.
    'row_security = off',
    `lock_timeout = ${Math.min(lockTimeoutMs, LONGEST_TIMEOUT_MS)}`,
    `statement_timeout = ${Math.min(statementTimeoutMs, LONGEST_TIMEOUT_MS)}`,
    "timezone = 'UTC'",
    "datestyle = 'ISO, YMD'",
    'intervalstyle = postgres',
    'bytea_output = hex',
    'extra_float_digits = 3',
    'cursor_tuple_fraction = 1',
    'jit = off',
    // The planner sees one batch of keys. Scanning the whole table may suit that one, but there are many.
    'random_page_cost = 1.1',
    ...(schema ? [`search_path = ${doubleQuoted(schema)}, public`] : []),
    ...(readOnly ? ['default_transaction_read_only = on', 'transaction_read_only = on'] : []),
  ];
}

/**
 * Applies the settings for good, unless a pooler such as PgBouncer stands between, which gives itself away by making
 * up a process id. There they would be lost to us and left for the application.
 */
async function configure(client: pg.PoolClient, settings: string[]): Promise<boolean> {
  const { rows } = await client.query<{ id: number }>('SELECT pg_backend_pid() AS id');
  const isDirect = 'processID' in client && client.processID === rows[0]?.id;
  if (isDirect) await client.query(settings.map((one) => `SET ${one};`).join(''));
  return isDirect;
}

/** The driver escapes an array's elements one at a time. Most lists are of keys, and need none of that. */
function packed(value: Parameters<Bind>[0]): Parameters<Bind>[0] {
  if (!Array.isArray(value) || value.length === 0 || /["\\]/.test(value.join())) return value;
  return `{"${value.join('","')}"}`;
}

class PostgresSession implements Session {
  private inTransaction = false;
  private broken = false;

  constructor(
    private readonly client: pg.PoolClient,
    /** Settings that each transaction must make for itself. */
    private readonly preamble: string,
  ) {}

  async rows(sql: Sql, routine = false): Promise<Row[]> {
    return (await this.query(sql, routine)).rows;
  }

  async run(sql: Sql): Promise<number> {
    return (await this.query(sql)).rowCount ?? 0;
  }

  async *pages(sql: Sql): AsyncGenerator<Row[]> {
    const text = (bind: Bind): string => (typeof sql === 'string' ? sql : sql(bind));
    // Most results fit a few pages, and so need one round trip and no cursor.
    const rows = await this.rows((bind) => `${text(bind)} LIMIT ${ROWS_WITHOUT_CURSOR + 1}`);
    if (rows.length <= ROWS_WITHOUT_CURSOR) {
      while (rows.length > 0) yield rows.splice(0, PAGE_ROWS);
      return;
    }
    rows.length = 0;
    try {
      await this.begin('READ ONLY');
      await this.run((bind) => `DECLARE efface NO SCROLL CURSOR FOR ${text(bind)}`);
      for (let full = true; full; ) {
        const page = await this.rows(`FETCH ${PAGE_ROWS} FROM efface`);
        full = page.length === PAGE_ROWS;
        if (page.length > 0) yield page;
      }
    } finally {
      await this.rollBack();
    }
  }

  /**
   * On one snapshot. A write, even a foreign key's cascade, that meets a row changed since then fails and is tried
   * again. So nothing needs locking first, which would take the right to update.
   */
  transaction<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.within('ISOLATION LEVEL REPEATABLE READ', work);
  }

  async rehearse(work: () => Promise<unknown>): Promise<void> {
    try {
      await this.begin('');
      await this.send('SET CONSTRAINTS ALL IMMEDIATE');
      await work();
    } finally {
      await this.rollBack();
    }
  }

  async maintain(sql: string): Promise<Row[]> {
    if (!sql.startsWith('VACUUM')) {
      return this.within('', async () => {
        // A view's days and months must come out as they do for anyone else who refreshes it.
        await this.send(
          'SET LOCAL statement_timeout = 0; SET LOCAL timezone TO DEFAULT; SET LOCAL datestyle TO DEFAULT',
        );
        return this.rows(sql);
      });
    }
    // VACUUM runs in no transaction, so the setting is the connection's, which is then not lent again.
    this.broken = true;
    if (!this.preamble) await this.send('SET statement_timeout = 0');
    return (await this.send(sql)).rows;
  }

  release(): void {
    this.client.release(this.broken);
  }

  private async within<Result>(mode: string, work: () => Promise<Result>): Promise<Result> {
    try {
      await this.begin(mode);
      const result = await work();
      await this.send('COMMIT');
      this.inTransaction = false;
      return result;
    } finally {
      await this.rollBack();
    }
  }

  private async begin(mode: string): Promise<void> {
    this.inTransaction = true;
    await this.send(`BEGIN ${mode};${this.preamble}`);
  }

  private async rollBack(): Promise<void> {
    if (!this.inTransaction) return;
    this.inTransaction = false;
    await this.send('ROLLBACK').catch(() => {
      this.broken = true;
    });
  }

  /** Nothing is prepared through a pooler, which may give the next statement to another connection. */
  private query(sql: Sql, routine = false): Promise<pg.QueryArrayResult<Row>> {
    if (!this.preamble) return this.send(sql, routine);
    return this.inTransaction ? this.send(sql) : this.within('', () => this.send(sql));
  }

  /** Values go as parameters, which the server's log leaves out when a statement fails. */
  private async send(sql: Sql, prepared = false): Promise<pg.QueryArrayResult<Row>> {
    const values: Parameters<Bind>[0][] = [];
    const text = typeof sql === 'string' ? sql : sql((value) => `$${values.push(packed(value))}`);
    const name = prepared ? `efface_${hash('sha1', text)}` : undefined;
    try {
      return await this.client.query<Row>({ name, text, values, rowMode: 'array', types: AS_TEXT });
    } catch (error) {
      // After a failover, the connection may lead to what is now a standby.
      this.broken ||= !(error instanceof pg.DatabaseError) || /^(08|57P|25006)/.test(error.code ?? '');
      throw error;
    }
  }
}
