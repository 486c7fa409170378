import assert from 'node:assert/strict';
import { mariadb } from '../servers/mariadb.js';
import { postgres } from '../servers/postgres.js';
import { sqlite } from '../servers/sqlite.js';
import { query } from '../support/sql.js';
import { type Club, useClub } from './club.js';

const byEmail = (column: string) => [{ column, identifier: 'user.email' }];
const tables = {
  users: { erase: 'delete' },
  logins: { ownedBy: byEmail('email'), erase: 'delete' },
  clicks: { ownedBy: byEmail('email'), erase: 'delete' },
  threads: { mentions: byEmail('copied') },
};

describe('rights on each engine', () => {
  let club: Club;
  useClub((opened) => (club = opened));

  for (const [type, server] of Object.entries({ postgres, mysql: mariadb, sqlite })) {
    it(`${type}: a cascading foreign key, a list, and a table with no key`, async function () {
      const url = await (await server(this)).createDatabase();
      const [list, both] = type === 'postgres' ? ['text[]', '{a@x.org,b@x.org}'] : ['json', '["a@x.org","b@x.org"]'];
      for (const sql of [
        'create table users (id integer primary key, email varchar(50) unique)',
        `create table logins (id integer primary key, email varchar(50), made timestamp null,
           foreign key (email) references users (email) on update cascade)`,
        'create table clicks (email varchar(50), page int)',
        `create table threads (id integer primary key, copied ${list})`,
        "insert into users values (1, 'a@x.org'), (2, 'b@x.org')",
        "insert into logins values (1, 'a@x.org', '2001-02-03 04:05:06'), (2, 'b@x.org', '2037-01-01 00:00:00')",
        "insert into clicks values ('a@x.org', 1), ('a@x.org', 1), ('b@x.org', 1)",
        `insert into threads values (1, '${both}')`,
      ])
        await query(url, sql);
      const subjects = { user: { store: 'db', table: 'users', identifiers: { id: 'id', email: 'email' } } };
      const retention = { old: { store: 'db', table: 'logins', after: '1y', from: 'made', maxPercent: 50 } };
      club.writeMap({ version: 1, subjects, stores: { db: { type, url, tables } }, retention });
      const asked = { subject: 'user', identifiers: { id: '1' } };
      const emails = async (table: string) =>
        (await query(url, `select email from ${table}`)).map(({ email }) => email).sort();

      assert.deepEqual((await club.rectified(asked, { email: 'c@x.org' })).problems, []);
      assert.deepEqual(await emails('logins'), ['b@x.org', 'c@x.org']);
      assert.deepEqual(await emails('clicks'), ['b@x.org', 'c@x.org', 'c@x.org']);
      assert.match(JSON.stringify(await query(url, 'select copied from threads')), /c@x\.org.{1,6}b@x\.org/);

      const { tables: exported } = JSON.parse((await club.exported(asked))['manifest.json']);
      assert.deepEqual(
        exported.map(({ table, rows }) => `${rows} ${table}`),
        ['1 users', '1 logins', '2 clicks'],
      );

      assert.deepEqual((await club.ran()).problems, []);
      assert.deepEqual(await emails('logins'), ['b@x.org']);
    });
  }
});
