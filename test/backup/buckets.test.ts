import assert from 'node:assert/strict';
import { buffer } from 'node:stream/consumers';
import { gunzipSync, gzipSync } from 'node:zlib';
import type { BackupStore } from '../../src/stores/backup/backup-store.js';
import { s3 } from '../servers/s3.js';
import { closeSites, openBackups } from './backups.js';
import { type SmallShop, smallShop } from './small-shop.js';

describe('backups in a bucket', () => {
  let shop: SmallShop;
  before(async function () {
    shop = await smallShop(this);
  });
  after(closeSites);

  async function open(context: Mocha.Context) {
    const { endpoint, region, env, createBucket } = await s3(context);
    const credentials = { accessKeyId: env.AWS_ACCESS_KEY_ID, secretAccessKey: env.AWS_SECRET_ACCESS_KEY };
    const location = { type: 's3', bucket: await createBucket({ versioned: true }), endpoint, region, credentials };
    const backups = openBackups({ ...shop.setting, backup: { in: location, match: 'db/*.gz' } });
    const store = await backups.site.stores.get<BackupStore>('nightly');
    const contents = async () => {
      const found = [];
      for (const object of await store.list())
        found.push([object.key, object.kind, gunzipSync(await buffer((await store.objects.read(object)) as any))]);
      return found;
    };
    return { ...backups, store, objects: store.objects, contents };
  }

  it('removes the old versions of a rewritten file, and any other old version that holds the subject', async function () {
    const { objects, erase, contents } = await open(this);
    const clean = gzipSync(shop.without(1));
    const versions = {
      'db/a.gz': [clean, shop.packed],
      'db/b.gz': [shop.packed, clean, clean],
      'db/other/c.gz': [shop.packed],
    };
    for (const [key, bodies] of Object.entries(versions)) for (const body of bodies) await objects.write(key, [body]);
    const { remaining, report } = await erase({ id: '1' });
    assert.deepEqual([remaining, report.outcome, report.counts], [0, 'erased', { deleted: 2, rewritten: 1 }]);
    const left = [
      ['db/a.gz', 'current'],
      ['db/b.gz', 'current'],
      ['db/b.gz', 'old'],
    ];
    assert.deepEqual(
      await contents(),
      left.map((copy) => [...copy, shop.without(1)]),
    );
    assert.deepEqual(await buffer((await objects.read('db/other/c.gz')) as any), shop.packed);
  });

  // No local server has soft delete, so the store's answers are changed here to be those of one that has.
  for (const kept of ['soft delete', 'a lock']) {
    it(`certifies the old copy as recoverable while ${kept} keeps it, and looks again`, async function () {
      const backups = await open(this);
      const { objects } = backups;
      await objects.write('db/a.gz', [shop.packed]);
      const until = new Date(Date.now() + 7 * 86_400_000);
      const [remove, list] = [objects.remove.bind(objects), objects.list.bind(objects)];
      let [keeping, softDeleted] = [true, []];
      objects.lockOn = async () => (keeping ? { basis: 'Object Lock', until } : undefined);
      objects.remove = async (doomed) => {
        if (kept === 'a lock')
          return keeping ? doomed.map((object) => ({ object, basis: 'Object Lock', until })) : remove(doomed);
        softDeleted = doomed.map((object) => ({ ...object, kind: 'soft-deleted', purgeAt: until }));
        return remove(doomed);
      };
      objects.list = async function* (prefixes) {
        yield* list(prefixes);
        if (keeping) yield softDeleted;
      };

      const job = await backups.eraseLive({ id: kept === 'a lock' ? '2' : '3' });
      const { report, revisitAt } = await backups.finish(job);
      assert.deepEqual(
        [report.outcome, report.until, revisitAt, report.counts.recoverable],
        ['recoverable', until.toISOString(), until, 1],
      );
      const early = await backups.followUp(job, new Date(), ['nightly']);
      assert.equal((await backups.finish(early)).report.outcome, 'recoverable');
      const due = await backups.followUp(early, until, ['nightly']);
      keeping = false;
      const last = await backups.finish(due);
      assert.deepEqual(
        [last.remaining, last.report.outcome, last.revisitAt, (await backups.contents()).length],
        [0, 'erased', undefined, 1],
      );
    });
  }
});
