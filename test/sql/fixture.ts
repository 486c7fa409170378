import assert from 'node:assert/strict';
import { findAll, type Match, type RowStore, type Value } from '../../src/stores/rows.js';
import { sqlSchema } from '../../src/stores/sql/config.js';
import { openSql } from '../../src/stores/sql/open.js';
import { uniqueName } from '../servers/kit.js';
import { mariadb } from '../servers/mariadb.js';
import { mysql8 } from '../servers/mysql8.js';
import { postgres } from '../servers/postgres.js';
import { sqlite } from '../servers/sqlite.js';
import { engineOf, query } from '../support/sql.js';

const SERVERS = { postgres, mariadb, mysql8, sqlite };
export type ServerName = keyof typeof SERVERS;
export const ALL = Object.keys(SERVERS) as ServerName[];
export const MYSQL: ServerName[] = ['mariadb', 'mysql8'];
export const NETWORKED: ServerName[] = ['postgres', ...MYSQL];

/** SQL with "double-quoted" names, for any engine. */
export function portable(url: string, sql: string): string {
  return engineOf(url) === 'mysql' ? `set sql_mode = 'ANSI_QUOTES,NO_BACKSLASH_ESCAPES'; ${sql}` : `${sql}; select 1`;
}

/** A table `numbers(n)` that counts from 1. */
export function numbers(count: number): string {
  const digits = `(select 0 d ${[1, 2, 3, 4, 5, 6, 7, 8, 9].map((digit) => `union all select ${digit}`).join(' ')})`;
  const places = [...String(count - 1)].map((_, place) => place);
  const sum = `1 + ${places.map((place) => `p${place}.d * ${10 ** place}`).join(' + ')}`;
  return `create table numbers as select ${sum} as n from ${places.map((place) => `${digits} p${place}`).join(', ')} where ${sum} <= ${count};`;
}

export function is(column: string, ...values: Value[]): Match {
  return { columns: [column], values: values.map((value) => [value]) };
}

export class Bed {
  private readonly cleanUps: (() => Promise<unknown>)[] = [];

  constructor(
    readonly name: ServerName,
    readonly url: string,
  ) {}

  get database(): string {
    return new URL(this.url).pathname.slice(1);
  }

  async sql(script: string): Promise<void> {
    await query(this.url, portable(this.url, script));
  }

  async column(select: string): Promise<any[]> {
    return (await query(this.url, select)).map((row) => Object.values(row)[0]);
  }

  async open(settings: object = {}): Promise<RowStore> {
    const type = engineOf(this.url);
    const store = await openSql(sqlSchema(type).parse({ type, url: this.url, ...settings }), {
      name: 'db',
      directory: '/',
    });
    this.atEnd(() => store.close());
    return store;
  }

  async with(script: string, settings: object = {}): Promise<RowStore> {
    await this.sql(script);
    return this.open(settings);
  }

  /** The URL of a new user, who has only these grants. `{user}` stands for their name. */
  async user(grants: string): Promise<string> {
    const username = uniqueName('user');
    const create = this.name === 'postgres' ? `login password 'sesame'` : `identified by 'sesame'`;
    const name = this.name === 'postgres' ? username : `'${username}'@'127.0.0.1'`;
    await this.sql(`create user ${name} ${create}; ${grants.replaceAll('{user}', name)}`);
    const search = this.name === 'mysql8' ? '?ssl-mode=required' : '';
    return Object.assign(new URL(this.url), { username, password: 'sesame', search }).href;
  }

  atEnd(cleanUp: () => Promise<unknown>): void {
    this.cleanUps.unshift(cleanUp);
  }

  async close(): Promise<void> {
    for (const cleanUp of this.cleanUps) await cleanUp();
  }
}

let postgresUrl: string | undefined;

/** PostgreSQL is slow to make a database, so its one is emptied instead. */
async function emptyDatabase(context: Mocha.Context, name: ServerName): Promise<string> {
  const server = await SERVERS[name](context);
  if (name !== 'postgres') return server.createDatabase();
  postgresUrl ??= await server.createDatabase();
  await query(
    postgresUrl,
    `do $$ declare name text; begin
      for name in select nspname from pg_namespace where nspname !~ '^(pg_|information_schema)' loop
        execute format('drop schema %I cascade', name);
      end loop;
    end $$; create schema public; grant usage on schema public to public`,
  );
  return postgresUrl;
}

/** One test on each of these servers, in an empty database. */
export function on(servers: ServerName[], title: string, test: (bed: Bed) => Promise<void>): void {
  for (const name of servers) {
    it(`${title} (${name})`, async function () {
      const bed = new Bed(name, await emptyDatabase(this, name));
      // MariaDB's catalog gets slower with every database.
      const drop = `set foreign_key_checks = 0; drop database ${bed.database}`;
      if (MYSQL.includes(name)) bed.atEnd(() => query(bed.url, drop));
      await test(bed).finally(() => bed.close());
    });
  }
}

/** The `id` of each matching row, in order. */
export async function ids(store: RowStore, table: string, ...filter: Match[]): Promise<number[]> {
  return (await findAll(store, { table, filter }, ['id'])).map(([id]) => Number(id)).sort((a, b) => a - b);
}

export async function fails(work: Promise<unknown>, how: 'blocked' | 'passing', code: string): Promise<string> {
  const error = await work.then(
    () => assert.fail(`No ${code}`),
    (thrown) => thrown,
  );
  if (error.name !== (how === 'blocked' ? 'BlockedError' : 'PassingError')) throw error;
  const problems = error.problems ?? [error.problem];
  assert.equal(problems[0]?.code, code, error.message);
  return JSON.stringify([error.stack, error.cause, problems]);
}
