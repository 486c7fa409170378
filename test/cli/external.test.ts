import assert from 'node:assert/strict';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { uniqueName } from '../servers/kit.js';
import { postgres } from '../servers/postgres.js';
import { temporal } from '../servers/temporal.js';
import { efface, effaceJson, spawnEfface } from '../support/cli.js';
import { exampleShop } from '../support/example-shop.js';
import { query } from '../support/sql.js';

describe("the CLI with the user's own Temporal and ledger", () => {
  it('accepts a request with no worker up, which one then completes, and notices a changed audit row', async function () {
    const shop = await exampleShop(this);
    const ledgerUrl = await (await postgres(this)).createDatabase();
    Object.assign(shop.env, {
      TEMPORAL_ADDRESS: (await temporal(this)).address,
      EFFACE_TASK_QUEUE: uniqueName(),
      EFFACE_LEDGER_URL: ledgerUrl,
      EFFACE_MASTER_KEY: (await efface(['keys', 'generate'])).stdout,
    });
    const customers = async () => (await query(shop.url, 'select id from customer order by id')).map(({ id }) => id);
    const request = ['erase', 'customer', 'id=1', '--grace', '0', '--idempotency-key', uniqueName()];
    writeFileSync(join(shop.cwd, 'list.csv'), 'id\n2\n');
    const mistyped = { ...shop, env: { ...shop.env, TEMPORAL_NAMESPACE: 'defualt' } };
    for (const command of [request, ['erase', 'customer', '--file', 'list.csv', '--yes']]) {
      const { code, stderr } = await efface(command, mistyped);
      assert.ok(code === 1 && stderr.includes('Correct TEMPORAL_NAMESPACE'), stderr);
    }
    const { exit, id, state } = await effaceJson(request, shop);
    assert.deepEqual([exit, state, await customers()], [0, 'received', [0, 1, 2, 10]]);

    const worker = spawnEfface(['worker'], shop);
    const repeat = await effaceJson([...request, '--wait'], shop);
    assert.deepEqual([repeat.id, repeat.state, await customers()], [id, 'completed', [0, 2, 10]]);
    assert.equal((await worker.stop('SIGTERM')).code, 0);
    assert.equal(existsSync(join(shop.cwd, '.efface')), false);

    assert.equal((await effaceJson(['audit', 'verify'], shop)).exit, 0);
    await query(
      ledgerUrl,
      "alter table audit_entries disable trigger user; update audit_entries set actor = 'x' where sequence = 1",
    );
    const audit = await effaceJson(['audit', 'verify'], shop);
    assert.deepEqual([audit.exit, audit.problems[0].code], [1, 'audit_entry_changed']);
  });
});
