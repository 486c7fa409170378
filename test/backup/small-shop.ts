import { gzipSync } from 'node:zlib';
import { postgres } from '../servers/postgres.js';
import { query } from '../support/sql.js';
import { dump, type Setting } from './backups.js';

export const emailOf = (id: number) => `person${id}@example.com`;

/** Fifty users with an order each. Tests share one, and each erases users of its own. */
export async function smallShop(context: Mocha.Context) {
  const url = await (await postgres(context)).createDatabase();
  await query(
    url,
    `create table users (id int primary key, email text);
     create table orders (id int primary key, user_id int references users, note text);
     insert into users select id, 'person' || id || '@example.com' from generate_series(1, 50) id;
     insert into orders select id + 100, id, repeat(md5(id::text), 400) from users;`,
  );
  const plain = dump(context, url);
  const setting: Setting = {
    url,
    subject: { table: 'users', identifiers: { id: 'id', email: 'email' } },
    tables: {
      users: { erase: 'delete' },
      orders: { ownedBy: [{ column: 'user_id', table: 'users' }], erase: 'delete' },
    },
  };
  const without = (...ids: number[]) =>
    Buffer.from(
      plain.toString().replace(new RegExp(`^(${ids.flatMap((id) => [id, id + 100]).join('|')})\t.*\n`, 'gm'), ''),
    );
  return { url, setting, plain, packed: gzipSync(plain), without };
}

export type SmallShop = Awaited<ReturnType<typeof smallShop>>;
