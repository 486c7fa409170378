import assert from 'node:assert/strict';
import { CreateVolumeCommand, DescribeVolumesCommand, EC2Client } from '@aws-sdk/client-ec2';
import { PutObjectLegalHoldCommand } from '@aws-sdk/client-s3';
import { uniqueName } from '../servers/kit.js';
import { moto } from '../servers/moto.js';
import { s3 } from '../servers/s3.js';
import { spawnEfface } from '../support/cli.js';
import { eventually } from '../support/eventually.js';
import { connected } from '../support/sql.js';
import { openShop, type Shop, shopMap } from '../workflow/shop.js';
import { fill, folderPlace, PLACES, s3Place } from './places.js';

const ownedBy = [{ column: 'user_id', table: 'users' }];
const uploads = (more = {}) => ({ ownedBy, erase: 'delete', files: [{ column: 'file', store: 'media', ...more }] });
const UPLOADS = 'create table uploads (id serial primary key, user_id int references users, file text, made date);';

describe('requests that reach files and cloud resources', () => {
  let shop: Shop | undefined;
  afterEach(async () => {
    await shop?.stop();
    shop = undefined;
  });
  const entryOf = async (id: string, store: string, revision?: number) =>
    (await shop!.certificate(id, revision)).stores.find((entry) => entry.store === store)!;

  it("erases every kind of object store at once, and a tenant's volume only after approval", async function () {
    const places = await Promise.all(Object.values(PLACES).map(async (start) => (await start(this))()));
    for (const place of places) await fill(place, ['u/1/a', 'u/1/b', 'u/10/a']);
    const { endpoint, region } = await moto(this);
    const ec2 = new EC2Client({ endpoint, region });
    const Key = uniqueName();
    for (const Value of ['1', '10']) {
      const TagSpecifications = [{ ResourceType: 'volume' as const, Tags: [{ Key, Value }] }];
      await ec2.send(new CreateVolumeCommand({ AvailabilityZone: 'us-east-1a', Size: 1, TagSpecifications }));
    }
    const volumes = async () => {
      const { Volumes = [] } = await ec2.send(
        new DescribeVolumesCommand({ Filters: [{ Name: 'tag-key', Values: [Key] }] }),
      );
      return Volumes.map(({ Tags }) => Tags![0]!.Value).sort();
    };
    const stores = {
      ...Object.fromEntries(places.map(({ entry }, at) => [`files${at}`, { ...entry, prefixes: ['u/{user.id}/'] }])),
      disks: { type: 'ebs-volumes', endpoint, region, tags: { [Key]: '{tenant.id}' }, pollEvery: '50ms' },
    };
    const subjects = { tenant: { store: 'db', table: 'tenants', identifiers: { id: 'id' } } };
    shop = await openShop(this, {
      sql: 'create table tenants (id int primary key); insert into tenants values (1), (10);',
      map: shopMap({ stores, subjects, tables: { tenants: { erase: 'delete' } } }),
    });

    const user = await shop.erase('user', { id: '1' });
    const entries = (await shop.certificate(user.id)).stores.filter(({ store }) => store !== 'db');
    assert.deepEqual(
      entries.map(({ outcome, counts }) => [outcome, counts.deleted]),
      places.map(() => ['erased', 2]),
    );
    for (const place of places) assert.deepEqual(await place.keys(), ['u/10/a']);

    const { id } = await shop.operations.request({ subject: 'tenant', identifiers: { id: '1' }, grace: '0' });
    await shop.until(id, 'awaiting_approval');
    assert.deepEqual(await volumes(), ['1', '10']);
    await shop.client.approve(id, { by: 'officer' });
    await shop.until(id, 'completed');
    assert.deepEqual([await volumes(), (await entryOf(id, 'disks')).counts], [['10'], { deleted: 1 }]);
  });

  it('revises the certificate as a hold is released and a retention ends', async function () {
    const server = await s3(this);
    const place = await s3Place(server, { objectLock: true });
    await fill(place, ['u/1/held', 'u/1/receipt', 'u/1/product', 'u/1/photo', 'u/10/a']);
    const hold = (Status: 'ON' | 'OFF') =>
      server.client.send(new PutObjectLegalHoldCommand({ Bucket: place.name, Key: 'u/1/held', LegalHold: { Status } }));
    await hold('ON');
    const tables = {
      uploads: { ...uploads(), retain: { for: '1y', from: 'made', basis: 'Tax law' }, set: { user_id: null } },
      reviews: { ...uploads(), erase: 'anonymize', set: { user_id: null }, keep: ['file'] },
    };
    const media = { ...place.entry, prefixes: ['u/{user.id}/'], lookAgain: '20d' };
    shop = await openShop(this, {
      sql: `${UPLOADS} create table reviews (id serial primary key, user_id int references users, file text);`,
      map: shopMap({ tables, stores: { media }, policy: { recheck: ['10d'] } }),
      skipsTime: true,
    });
    await shop.sql(`insert into uploads (user_id, file, made) values (1, 'u/1/receipt', now()), (1, 'https://x.test/a', '2001-01-01');
                    insert into reviews (user_id, file) values (1, 'u/1/product')`);
    const { id } = await shop.erase('user', { id: '1' });
    const first = await entryOf(id, 'media');
    assert.deepEqual(
      [first.outcome, first.counts],
      ['retained', { deleted: 1, versions: 1, retained: 2, kept: 1, unmatched: 1 }],
    );

    const skipToRevision = async (wanted: number) => {
      const { followUpAt } = await shop!.until(id, 'completed');
      await shop!.skip(Date.parse(followUpAt!) - 1000 - (await shop!.now()).getTime());
      await shop!.until(id, ({ revision, state }) => revision === wanted && state === 'completed');
    };
    await hold('OFF');
    await skipToRevision(2);
    assert.equal((await entryOf(id, 'media')).counts.retained, 1);
    assert.deepEqual(await place.keys(), ['u/1/product', 'u/1/receipt', 'u/10/a']);

    await skipToRevision(3);
    assert.ok((await shop.certificate(id)).final);
    const last = await entryOf(id, 'media');
    assert.deepEqual([last.outcome, last.counts], ['erased', { deleted: 3, versions: 3, kept: 1, unmatched: 1 }]);
    assert.ok((await shop.certificate(id)).notCovered.some(({ code }) => code === 'unmatched_file'));
    assert.deepEqual(await place.keys(), ['u/1/product', 'u/10/a']);
  });

  it('loses nothing when the worker is killed between the files and their rows', async function () {
    const place = folderPlace();
    await fill(place, ['a', 'b', 'theirs']);
    await place.put('m.json', '["a", "b"]');
    const map = shopMap({ tables: { uploads: uploads({ lists: '$[*]' }) }, stores: { media: place.entry } });
    shop = await openShop(this, { sql: UPLOADS, map, worker: false });
    await shop.sql("insert into uploads (user_id, file) values (1, 'm.json')");
    const worker = spawnEfface(['worker', '--map', shop.mapFile], { env: shop.variables });
    const id = await connected(shop.url, async (run) => {
      await run('begin; select * from uploads for update');
      const id = await shop!.request({ id: '1' }, { grace: '0' });
      await eventually(async () => assert.deepEqual(await place.keys(), ['theirs']));
      await eventually(async () => (await shop!.sql('select 1 from pg_locks where not granted')).length > 0);
      await worker.stop('SIGKILL');
      assert.equal((await shop!.sql('select * from uploads')).length, 1);
      return id;
    }).finally(() => worker.stop('SIGKILL'));
    // Only the saved list still names it.
    await place.put('a');

    await shop.startWorker();
    await shop.until(id, 'completed');
    assert.deepEqual([(await entryOf(id, 'media')).counts, await place.keys()], [{ deleted: 3 }, ['theirs']]);
    assert.deepEqual(await shop.sql('select * from uploads'), []);
  });
});
