import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { checkReplay, replay } from '../../src/replay/replay.js';
import { restoreDatabase } from '../../src/restore/restore.js';
import { dump } from '../backup/backups.js';
import { mariadb } from '../servers/mariadb.js';
import { mysql8 } from '../servers/mysql8.js';
import { sqlite } from '../servers/sqlite.js';
import { type Efface, startEfface } from '../support/efface.js';
import { changes, snapshot } from '../support/snapshot.js';
import { engineOf, query } from '../support/sql.js';

// No column tells when a row was made.
const SCHEMA = `
  create table users (id integer primary key, email varchar(50), name varchar(50), password varchar(80), last_login datetime);
  create table orders (id integer primary key, user_id integer not null, item varchar(50), foreign key (user_id) references users (id));
  insert into users values (100, 'bystander@example.org', 'By Stander', null, null);
  insert into orders values (100, 100, 'Kettle');`;

const mapFor = (url: string) => ({
  version: 1,
  subjects: { user: { store: 'db', table: 'users', identifiers: { id: 'id', email: 'email' } } },
  stores: {
    db: {
      type: engineOf(url),
      url,
      tables: {
        users: { erase: 'delete' },
        orders: { ownedBy: [{ column: 'user_id', table: 'users' }], erase: 'delete' },
      },
    },
  },
});

const hash = (salt: string) => `'$2b$10$${salt.repeat(53)}'`;
const doubtsOf = ({ partial }) => partial.map(({ key, doubt }) => `${key.id} ${doubt}`).sort();

for (const [name, server] of [
  ['MariaDB', mariadb],
  ['MySQL', mysql8],
  ['SQLite', sqlite],
] as const) {
  describe(`restore and replay on ${name}, with no time of creation`, () => {
    let efface: Efface;
    let createDatabase: () => Promise<string>;
    let url: string;
    const again = (options = {}) =>
      efface.site.use((site) => replay(site, efface.ledger, efface.client, { by: 'ops', ...options }));

    async function moveToNewDatabase() {
      url = await createDatabase();
      efface.writeMap(mapFor(url));
    }

    async function erase(...ids: number[]) {
      const statuses = await Promise.all(ids.map((id) => efface.erase('user', { id })));
      assert.deepEqual([...new Set(statuses.map(({ state }) => state))], ['completed']);
    }

    before(async function () {
      ({ createDatabase } = await server(this));
      efface = await startEfface(this, { map: mapFor(await createDatabase()) });
    });
    after(() => efface?.stop());

    beforeEach(async () => {
      await query(efface.ledgerUrl, 'delete from tombstones');
      await moveToNewDatabase();
      await query(url, SCHEMA);
    });

    it('erases again, unasked, people whose rows changed between the dump and their erasure', async function () {
      await query(
        url,
        `insert into users values (1, 'same@example.org', 'Zoë 🙂', null, null), (2, 'Password@example.org', 'Old', ${hash('a')}, null),
           (3, 'order@example.org', 'Old', null, null), (4, 'login@example.org', 'Old', null, '2020-01-01 10:00:00');
         insert into orders values (1, 3, 'Lamp');`,
      );
      const file = join(efface.folder, 'dump');
      writeFileSync(file, dump(this, url));
      await query(url, "update users set name = 'New', last_login = '2021-01-01 10:00:00' where id in (2, 3, 4)");
      await erase(1, 2, 3, 4);
      const migration = "alter table users add plan varchar(10) default 'free'";
      await query(url, migration);
      const erased = await snapshot(url);

      await moveToNewDatabase();
      await efface.site.use(({ map }) => restoreDatabase(map, [file]));
      await query(url, migration);
      const { clean, erased: requests, partial } = await again();
      assert.deepEqual([clean, requests.length, partial], [true, 4, []]);
      assert.deepEqual(await snapshot(url), erased);
    });

    it('asks about an identical row unless the rows that it owns agree too, and about one that came before the certificate', async () => {
      const users =
        "insert into users values (1, 'a@example.org', 'Ann', null, null), (2, 'b@example.org', 'Bob', null, null)";
      await query(url, `${users}, (3, 'c@example.org', 'Cat', null, null); insert into orders values (1, 1, 'Lamp');`);
      await erase(1, 2, 3);
      await query(efface.ledgerUrl, "update tombstones set erased_at = erased_at + interval '30 days'");
      await query(
        url,
        `${users}, (3, 'c@example.org', 'Cat', null, current_timestamp); insert into orders values (1, 2, 'Lamp');`,
      );
      const before = await snapshot(url);
      assert.deepEqual(doubtsOf(await again()), ['1 other_rows', '2 other_rows', '3 changed_row']);
      assert.deepEqual(await snapshot(url), before);
    });

    it('asks about a newcomer who has both the id and the email, also by a tombstone of 0.1.0', async () => {
      await query(
        url,
        `insert into users values (1, 'a@example.org', 'Ann', ${hash('a')}, null), (2, 'b@example.org', 'Bob', null, null);
         insert into orders values (1, 1, 'Welcome gift'), (2, 2, 'Lamp');`,
      );
      await erase(1, 2);
      await query(
        url,
        `insert into users values (1, 'a@example.org', 'Ann', ${hash('b')}, current_timestamp), (2, 'b@example.org', 'Bob', null, null),
           (3, 'c@example.org', 'Cat', null, null);
         insert into orders values (1, 1, 'Welcome gift'), (2, 2, 'Desk');`,
      );
      const before = await snapshot(url);
      const report = await again();
      assert.deepEqual([report.clean, report.erased, doubtsOf(report)], [false, [], ['1 changed_row', '2 other_rows']]);
      assert.deepEqual(await snapshot(url), before);

      const [ann, bob] = ['1', '2'].map((id) => report.partial.find(({ key }) => key.id === id)!.id);
      assert.equal((await again({ keep: [ann], erase: [bob] })).clean, true);
      const { users, orders } = changes(before, await snapshot(url));
      assert.deepEqual([users!.removed.map(({ id }) => id), orders!.removed.map(({ id }) => id)], [[2], [2]]);

      await query(
        efface.ledgerUrl,
        "delete from kept_matches; update tombstones set marks = marks - 'columns' - 'traits' - 'at'",
      );
      assert.deepEqual(doubtsOf(await efface.site.use((site) => checkReplay(site, efface.ledger))), ['1 changed_row']);
    });
  });
}
