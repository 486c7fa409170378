import assert from 'node:assert/strict';
import { getExport, requestExport } from '../../src/rights/export/exports.js';
import { rectificationResult, requestRectification } from '../../src/rights/rectify/rectify.js';
import { getRun, startRun } from '../../src/rights/retention/runs.js';
import { mariadb } from '../servers/mariadb.js';
import { postgres } from '../servers/postgres.js';
import { sqlite } from '../servers/sqlite.js';
import { type Efface, startEfface } from '../support/efface.js';
import { eventually } from '../support/eventually.js';
import { query } from '../support/sql.js';

const byEmail = (column: string) => [{ column, identifier: 'user.email' }];
const tables = {
  users: { erase: 'delete' },
  logins: { ownedBy: byEmail('email'), erase: 'delete' },
  clicks: { ownedBy: byEmail('email'), erase: 'delete' },
  threads: { mentions: byEmail('copied') },
};

describe('rights on each engine', () => {
  let efface: Efface;
  afterEach(() => efface?.stop());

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
      efface = await startEfface(this, {
        map: { version: 1, subjects, stores: { db: { type, url, tables } }, retention },
      });
      const { operations, ledger } = efface;
      const asked = { subject: 'user', identifiers: { id: '1' }, by: 'test' };
      const emails = async (table: string) =>
        (await query(url, `select email from ${table}`)).map(({ email }) => email).sort();

      const started = await requestRectification(operations, { ...asked, set: { email: 'c@x.org' } });
      assert.deepEqual((await rectificationResult(operations, started)).problems, []);
      assert.deepEqual(await emails('logins'), ['b@x.org', 'c@x.org']);
      assert.deepEqual(await emails('clicks'), ['b@x.org', 'c@x.org', 'c@x.org']);
      assert.match(JSON.stringify(await query(url, 'select copied from threads')), /c@x\.org.{1,6}b@x\.org/);

      const { id } = await requestExport(operations, asked);
      await eventually(async () => (await getExport(ledger, id))!.state !== 'building');
      assert.equal((await getExport(ledger, id))!.rows, 4);

      const run = await startRun(operations, { rule: 'old', by: 'test' });
      await eventually(async () => (await getRun(ledger, run.id))!.state !== 'running');
      assert.deepEqual((await getRun(ledger, run.id))!.problems, []);
      assert.deepEqual(await emails('logins'), ['b@x.org']);
    });
  }
});
