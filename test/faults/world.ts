import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createClient } from 'redis';
import { changes, type Snapshot, snapshot } from '../support/snapshot.js';
import { query } from '../support/sql.js';
import type { Stack } from './stack.js';

// People come in couples, 2n-1 and 2n, who share an address, a message and a photo.

const MAP = `
version: 1
subjects:
  user: { store: db, table: users, identifiers: { id: id, email: email } }
stores:
  db:
    type: postgres
    url: \${DB_URL}
    tables:
      users:
        erase: delete
        softDelete: { deleted_at: now }
        owns: [{ column: address_id, table: addresses }]
        files: [{ column: photo, store: disk }]
      addresses: { erase: delete }
      orders: { ownedBy: [{ column: user_id, table: users }], erase: delete }
      items: { ownedBy: [{ column: order_id, table: orders }], erase: delete }
      messages: { sharedBy: [{ column: sender, table: users }, { column: recipient, table: users }], erase: delete }
  disk: { type: folder, path: ./disk, keys: ["receipt-{user.id}"] }
  cache:
    type: redis
    url: \${REDIS_URL}
    keys: ["user:{user.id}"]
`;

export const OWN_COUNTS = { users: { deleted: 1 }, orders: { deleted: 2 }, items: { deleted: 4 } };
export const emailOf = (user: number) => `canary${user}@example.com`;
const coupleOf = (user: number) => Math.ceil(user / 2);

async function withCache<Result>({ redisUrl }: Stack, work: (cache) => Promise<Result>) {
  const cache = await createClient({ url: redisUrl }).connect();
  return work(cache).finally(() => cache.close());
}

export async function populate(stack: Stack, users: number[]): Promise<Snapshot> {
  const [people, couples] = [`generate_series(1, ${users.length}) n`, `generate_series(1, ${users.length / 2}) n`];
  await query(
    stack.databaseUrl,
    `create table addresses (id int primary key);
     create table users (id int primary key, email text, address_id int references addresses, photo text, deleted_at timestamptz);
     create table orders (id int primary key, user_id int not null references users on delete cascade);
     create table items (id int primary key, order_id int not null references orders);
     create table messages (id int primary key, sender int references users, recipient int references users);
     insert into addresses select n from ${couples};
     insert into users select n, 'canary' || n || '@example.com', (n + 1) / 2, 'photo-' || (n + 1) / 2 from ${people};
     insert into orders select n * 10 + k, n from ${people}, generate_series(1, 2) k;
     insert into items select id * 10 + k, id from orders, generate_series(1, 2) k;
     insert into messages select n, 2 * n - 1, 2 * n from ${couples};`,
  );
  writeFileSync(join(stack.folder, 'efface.yml'), MAP);
  mkdirSync(join(stack.folder, 'disk'));
  for (const file of filesOf(users)) writeFileSync(join(stack.folder, 'disk', file), 'x');
  await withCache(stack, (cache) => cache.mSet(users.map((user) => [`user:${user}`, 'x'])));
  return snapshot(stack.databaseUrl);
}

const filesOf = (users: number[]) =>
  [...new Set(users.flatMap((user) => [`receipt-${user}`, `photo-${coupleOf(user)}`]))].sort();

/** Exactly these people are left: no row, file or key of theirs has changed, and nothing is left that belongs to no one. */
export async function assertOnlyRemain(stack: Stack, before: Snapshot, staying: number[]) {
  const stays = (user) => staying.includes(Number(user));
  const coupleStays = ({ id }) => stays(Number(id) * 2) || stays(Number(id) * 2 - 1);
  const expected = {
    users: before.users.filter(({ id }) => stays(id)),
    orders: before.orders.filter(({ user_id }) => stays(user_id)),
    items: before.items.filter(({ order_id }) => stays(Math.floor(Number(order_id) / 10))),
    addresses: before.addresses.filter(coupleStays),
    messages: before.messages.filter(coupleStays).map((row) => ({
      ...row,
      sender: stays(row.sender) ? row.sender : null,
      recipient: stays(row.recipient) ? row.recipient : null,
    })),
  };
  assert.deepEqual(changes(expected, await snapshot(stack.databaseUrl)), {});
  assert.deepEqual(readdirSync(join(stack.folder, 'disk')).sort(), filesOf(staying));
  assert.deepEqual(
    (await withCache(stack, (cache): Promise<string[]> => cache.keys('*'))).sort(),
    staying.map((user) => `user:${user}`).sort(),
  );
}
