import { durationMs } from '../../duration.js';
import { problemsOf } from '../../errors.js';
import type { Problem } from '../../problem.js';
import type { Change, Row, RowStore, Search, Settlement, Target } from '../rows.js';
import type { Schema } from '../schema.js';
import type { StoreContext } from '../store.js';
import type { SqlConfig } from './config.js';
import { Database } from './database.js';
import { deleteRows } from './delete.js';
import type { Dialect } from './dialect.js';
import { SqlReader } from './reader.js';
import { missingRights } from './rights.js';
import { settle } from './settle.js';
import { rehearse, update } from './update.js';

/** PostgreSQL, MySQL, MariaDB or SQLite, by its dialect. */
export class SqlStore implements RowStore {
  readonly name: string;
  readonly derived = false;
  readonly replicas: SqlReader[];
  private readonly primary: SqlReader;

  constructor(
    dialect: Dialect,
    readonly config: SqlConfig,
    { name, directory }: StoreContext,
    readOnly: boolean,
  ) {
    const shared = {
      store: name,
      directory,
      connections: config.connections,
      lockTimeoutMs: Math.max(1, durationMs(config.lockTimeout)),
      statementTimeoutMs: durationMs(config.statementTimeout),
    };
    const reader = (url: string, readOnly: boolean): SqlReader =>
      new SqlReader(new Database(dialect, { ...shared, url, readOnly }, Object.keys(config.tables)));
    this.name = name;
    this.primary = reader(config.url, readOnly);
    this.replicas = config.replicas.map((url) => reader(url, true));
  }

  schema(): Promise<Schema> {
    return this.primary.database.schema();
  }

  find(target: Target, columns: string[]): AsyncIterable<Row[]> {
    return this.primary.find(target, columns);
  }

  mayHaveRows(targets: Target[]): Promise<boolean[]> {
    return this.primary.mayHaveRows(targets);
  }

  search(search: Search): AsyncIterable<Row[]> {
    return ((search.offload && this.replicas[0]) || this.primary).search(search);
  }

  update(target: Target, change: Change): Promise<number> {
    return update(this.primary.database, target, change);
  }

  rehearse(target: Target, change: Change): Promise<void> {
    return rehearse(this.primary.database, target, change);
  }

  delete(targets: Target[]): Promise<number> {
    return deleteRows(this.primary.database, targets);
  }

  settle(tables: string[]): Promise<Settlement> {
    const replicas = this.replicas.map(({ database }) => database);
    return settle(this.primary.database, replicas, tables, this.config.scrub);
  }

  async check(): Promise<Problem[]> {
    const checks = [this.primary, ...this.replicas].map(async ({ database }, at) => {
      const problems = await database
        .schema()
        .then((schema) => missingRights(this.name, this.config, schema, at === 0), problemsOf);
      return at === 0 ? problems : problems.map((one) => ({ ...one, message: `Replica ${at}: ${one.message}` }));
    });
    return (await Promise.all(checks)).flat();
  }

  async close(): Promise<void> {
    await Promise.all([this.primary, ...this.replicas].map(({ database }) => database.close()));
  }
}
