import assert from 'node:assert/strict';
import { postgres } from '../servers/postgres.js';
import { type Efface, type EffaceOptions, startEfface } from '../support/efface.js';
import { changes, snapshot } from '../support/snapshot.js';
import { query } from '../support/sql.js';

const SCHEMA = `
  create table users (id int primary key, email text unique, name text, active boolean not null, deleted_at timestamptz);
  create table orders (id int primary key, user_id int not null references users);`;

export const TABLES = {
  users: { erase: 'delete', softDelete: { deleted_at: 'now', active: { value: false } } },
  orders: { ownedBy: [{ column: 'user_id', table: 'users' }], erase: 'delete' },
};

export function shopMap({ policy = {}, tables = {}, stores = {}, subjects = {} } = {}) {
  return {
    version: 1,
    policy,
    subjects: {
      user: { store: 'db', table: 'users', identifiers: { id: 'id', email: 'email' }, protect: [{ id: 0 }] },
      ...subjects,
    },
    stores: { db: { type: 'postgres', url: '${DB_URL}', tables: { ...TABLES, ...tables } }, ...stores },
  };
}

export type Shop = Awaited<ReturnType<typeof openShop>>;

/** A small shop with a deployment in front of it. Tests share one, and each takes users of its own. */
export async function openShop(context: Mocha.Context, options: Partial<EffaceOptions> & { sql?: string } = {}) {
  const url = await (await postgres(context)).createDatabase();
  await query(url, `${SCHEMA} ${options.sql ?? ''}`);
  const efface: Efface = await startEfface(context, {
    map: shopMap(),
    ...options,
    variables: { DB_URL: url, ...options.variables },
  });
  let last = 0;
  const shop = {
    ...efface,
    url,
    sql: (text: string) => query(url, text),

    /** A user with two orders. */
    async addUser() {
      const id = ++last;
      const email = `person${id}@example.com`;
      await query(
        url,
        `insert into users values (${id}, '${email}', 'Person Number${id}', true, '2001-02-03 04:05:06.789012+09');
         insert into orders values (${id}01, ${id}), (${id}02, ${id});`,
      );
      return { id, email };
    },

    request: async (identifiers, rest = {}) =>
      (await efface.operations.request({ subject: 'user', identifiers, ...rest })).id,

    /** Gives checks of all that has changed in the database since now. */
    async watch() {
      const before = await snapshot(url);
      const since = async () => changes(before, await snapshot(url));
      return {
        since,
        unchanged: async () => assert.deepEqual(await since(), {}),
        async onlyErased(id: number) {
          const ids = Object.entries(await since()).map(([table, { removed, added }]) => [
            table,
            removed.map((row) => Number(row.id)).sort(),
            added,
          ]);
          assert.deepEqual(ids.sort(), [
            ['orders', [id * 100 + 1, id * 100 + 2], []],
            ['users', [id], []],
          ]);
        },
      };
    },

    async events(id: string) {
      return (await efface.ledger.audit.list({ request: id })).items
        .sort((a, b) => a.sequence - b.sequence)
        .map(({ event }) => event);
    },
  };
  await shop.addUser();
  return shop;
}

export const codesOf = (status) => status.problems.map(({ code }) => code);
