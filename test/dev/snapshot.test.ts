import assert from 'node:assert/strict';
import { mariadb } from '../servers/mariadb.js';
import { mysql8 } from '../servers/mysql8.js';
import { postgres } from '../servers/postgres.js';
import { sqlite } from '../servers/sqlite.js';
import { changes, snapshot } from '../support/snapshot.js';
import { query } from '../support/sql.js';

// Every erasure test leans on snapshots to show that nothing else changed.
describe('database snapshots', () => {
  for (const [name, launcher] of Object.entries({ postgres, sqlite, mariadb, mysql8 })) {
    it(`notice a lost twin row and a changed big integer in ${name}`, async function () {
      const url = await (await launcher(this)).createDatabase();
      await query(
        url,
        `create table twins (n int); create table big (n bigint); create table still (n int);
         insert into twins values (1), (1); insert into big values (9007199254740993); insert into still values (1)`,
      );
      const before = await snapshot(url);
      assert.deepEqual(changes(before, await snapshot(url)), {});

      await query(url, 'delete from twins; insert into twins values (1); update big set n = n - 1');
      const { twins, big, ...others } = changes(before, await snapshot(url));
      assert.deepEqual(twins, { removed: [{ n: 1 }], added: [] });
      assert.deepEqual([big.removed[0].n, big.added[0].n].map(String), ['9007199254740993', '9007199254740992']);
      assert.deepEqual(others, {});
    });
  }
});
