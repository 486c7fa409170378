import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import type { BackupStore } from '../../src/stores/backup/backup-store.js';
import { backupPassId } from '../../src/workflows/backup/contract.js';
import { type Efface, startEfface } from '../support/efface.js';
import { eventually } from '../support/eventually.js';
import { mapOf } from './backups.js';
import { emailOf, type SmallShop, smallShop } from './small-shop.js';

describe('backups in a real request', () => {
  let shop: SmallShop;
  let efface: Efface;
  before(async function () {
    shop = await smallShop(this);
  });
  afterEach(() => efface?.stop());

  async function start(context: Mocha.Context, backup: object, skipsTime = false) {
    efface = await startEfface(context, { map: mapOf({ ...shop.setting, backup }), skipsTime });
    mkdirSync(join(efface.folder, 'backups'));
    const file = join(efface.folder, 'backups', 'shop.sql.gz');
    writeFileSync(file, shop.packed);
    return file;
  }
  const reportOf = async (id: string, revision?: number) =>
    (await efface.certificate(id, revision)).stores.find(({ store }) => store === 'nightly')!;

  it('rewrite: requests that come during a pass share the next, and a block names its file until it is mended', async function () {
    const file = await start(this, { gather: '1s' });
    await efface.startWorker();
    const { objects } = await efface.site.use(({ stores }) => stores.get<BackupStore>('nightly'));
    const write = objects.write.bind(objects);
    let [writes, held] = [0, true];
    objects.write = async (...args) => {
      writes++;
      await eventually(() => !held);
      return write(...args);
    };
    const request = async (id: number) =>
      (await efface.operations.request({ subject: 'person', identifiers: { email: emailOf(id) }, grace: '0' })).id;
    const ids = [await request(1)];
    await eventually(() => writes === 1);
    ids.push(...(await Promise.all([2, 3, 4].map(request))));
    for (const id of ids) await efface.until(id, ({ stores }) => stores.nightly?.state === 'waiting');
    assert.equal(writes, 1);
    held = false;
    for (const id of ids) {
      const { state, final } = await efface.client.wait(id);
      const { outcome, counts } = await reportOf(id);
      assert.deepEqual([state, final, outcome, counts], ['completed', true, 'erased', { deleted: 2, rewritten: 1 }]);
    }
    assert.deepEqual([writes, gunzipSync(readFileSync(file))], [2, shop.without(1, 2, 3, 4)]);
    const history = await efface.temporal.workflow.getHandle(backupPassId(efface.taskQueue, 'nightly')).fetchHistory();
    const payloads = JSON.stringify(history, (_, value) =>
      value?.data ? Buffer.from(value.data, 'base64').toString() : value,
    );
    assert.ok(payloads.includes(ids[1]) && !payloads.includes('example.com'));

    writeFileSync(`${file}.cut`, shop.packed.subarray(0, 500));
    const { id, state, problems } = await efface.erase('person', { id: 5 });
    assert.deepEqual([state, problems[0].code, problems[0].store], ['blocked', 'unreadable_backup', 'nightly']);
    rmSync(`${file}.cut`);
    await efface.client.retry(id);
    await efface.until(id, 'completed');
    assert.deepEqual(gunzipSync(readFileSync(file)), shop.without(1, 2, 3, 4, 5));
  });

  it('expire: recoverable, then blocked while the backup is there, then final', async function () {
    const file = await start(this, { method: 'expire', keptFor: '35d' }, true);
    const { id, final, followUpAt } = await efface.erase('person', { id: 6 });
    const { outcome, until } = await reportOf(id);
    assert.deepEqual([final, outcome, until], [false, 'recoverable', followUpAt]);
    await efface.skip('36 days');
    assert.equal((await efface.until(id, 'blocked')).problems[0].code, 'backup_overdue');
    assert.deepEqual(readFileSync(file), shop.packed);
    rmSync(file);
    await efface.client.retry(id);
    await efface.until(id, ({ revision }) => revision === 2);
    assert.deepEqual([(await efface.certificate(id, 2)).final, (await reportOf(id, 2)).outcome], [true, 'erased']);
  });
});
