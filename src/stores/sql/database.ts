import { isDeepStrictEqual } from 'node:util';
import { BlockedError, PassingError } from '../../errors.js';
import type { Row } from '../rows.js';
import type { Dialect, Endpoint, Pool, Session, Sql, SqlTable } from './dialect.js';
import { type Doing, errorFor } from './faults.js';

export interface SqlSchema {
  tables: Map<string, SqlTable>;
}

const CONFLICT_TRIES = 5;

/** One server or file: its connections, its schema, and its errors in our own words. */
export class Database {
  readonly store: string;
  private pool?: Pool;
  private known?: { stamp: string; schema: SqlSchema };
  private probing?: Promise<SqlSchema>;
  private nextProbe?: Promise<SqlSchema>;

  constructor(
    readonly dialect: Dialect,
    private readonly endpoint: Endpoint,
    private readonly mapped: string[],
  ) {
    this.store = endpoint.store;
  }

  /** Lends a connection. `work` is run again after a deadlock or a serialization failure. */
  async use<Result>(doing: Doing, work: (session: Session) => Promise<Result>): Promise<Result> {
    for (let tries = 1; ; tries++) {
      try {
        const session = await this.session();
        return await work(session).finally(() => session.release());
      } catch (error) {
        if (tries < CONFLICT_TRIES && this.dialect.faultOf(error)?.kind === 'conflict') continue;
        throw await this.explain(error, doing);
      }
    }
  }

  async *pages(doing: Doing, sql: Sql): AsyncGenerator<Row[]> {
    try {
      const session = await this.session();
      try {
        yield* session.pages(sql);
      } finally {
        session.release();
      }
    } catch (error) {
      throw await this.explain(error, doing);
    }
  }

  /** As of the call. Callers share a probe, but never one that began before they asked. */
  schema(): Promise<SqlSchema> {
    if (!this.probing) {
      this.probing = this.probe().finally(() => {
        this.probing = undefined;
      });
      return this.probing;
    }
    const again = (): Promise<SqlSchema> => {
      this.nextProbe = undefined;
      return this.schema();
    };
    this.nextProbe ??= this.probing.then(again, again);
    return this.nextProbe;
  }

  /** From the schema as last seen, unless that lacks one of the names. */
  async table(name: string, columns: string[] = []): Promise<SqlTable> {
    const lacking = (table: SqlTable): string | undefined => columns.find((column) => !table.columns.has(column));
    const seen = this.known?.schema.tables.get(name);
    if (seen && lacking(seen) === undefined) return seen;
    const table = (await this.schema()).tables.get(name);
    const { store } = this;
    if (!table) {
      const message = `${store} has no table ${name}. Correct the map.`;
      throw new BlockedError({ code: 'unknown_table', store, table: name, message });
    }
    const column = lacking(table);
    if (column === undefined) return table;
    const message = `${name} has no column ${column}. Correct the map.`;
    throw new BlockedError({ code: 'unknown_column', store, table: name, column, message });
  }

  async close(): Promise<void> {
    const { pool } = this;
    this.pool = undefined;
    await pool?.close();
  }

  private async session(): Promise<Session> {
    this.pool ??= this.dialect.pool(this.endpoint);
    return this.pool.session();
  }

  private probe(): Promise<SqlSchema> {
    return this.use({ action: 'read' }, async (session) => {
      const stamp = await this.dialect.stamp(session);
      if (this.known?.stamp === stamp) return this.known.schema;
      const tables = await this.dialect.tables(session, this.mapped);
      const read = { tables: new Map(tables.map((table) => [table.name, table])) };
      const schema = this.known && isSame(this.known.schema, read) ? this.known.schema : read;
      this.known = { stamp, schema };
      return schema;
    });
  }

  private async explain(error: unknown, doing: Doing): Promise<unknown> {
    if (error instanceof BlockedError || error instanceof PassingError) return error;
    const fault = this.dialect.faultOf(error);
    if (!fault) return error;
    // A name that is gone is a migration under way, unless the schema is as it was: then a trigger is broken.
    if (fault.kind === 'unknown_name' && doing.table && this.known?.schema !== (await this.schema())) {
      const message = `The schema of ${this.store} changed during the work, which starts again.`;
      return new PassingError({ code: 'schema_changed', store: this.store, table: doing.table, message });
    }
    return errorFor(fault, this.store, doing);
  }
}

function isSame(left: SqlSchema, right: SqlSchema): boolean {
  const shapes = ({ tables }: SqlSchema) => [...tables.values()].map((table) => ({ ...table, estimatedRows: 0 }));
  return isDeepStrictEqual(shapes(left), shapes(right));
}
