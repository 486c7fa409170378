import assert from 'node:assert/strict';
import {
  AttachVolumeCommand,
  CreateSnapshotCommand,
  CreateVolumeCommand,
  DescribeSnapshotsCommand,
  DescribeVolumesCommand,
  EC2Client,
  RunInstancesCommand,
} from '@aws-sdk/client-ec2';
import {
  CreateDBClusterCommand,
  CreateDBClusterSnapshotCommand,
  CreateDBInstanceCommand,
  CreateDBSnapshotCommand,
  DescribeDBClusterSnapshotsCommand,
  DescribeDBSnapshotsCommand,
  RDSClient,
} from '@aws-sdk/client-rds';
import { parseMap } from '../../src/map/load.js';
import { OpenStores } from '../../src/stores/open-stores.js';
import type { RemoteStep, RemoteStore, RemoteTask } from '../../src/stores/remote.js';
import { type Answer, type Call, closeStubs, stub, xml } from '../objects/stub.js';
import { problemOf } from '../objects/world.js';
import { awsAt } from '../servers/aws.js';
import { uniqueName } from '../servers/kit.js';
import { moto } from '../servers/moto.js';

function open(entry: object): Promise<RemoteStore> {
  const subject = (table: string) => ({ store: 'app', table, identifiers: { id: 'id' } });
  const app = {
    type: 'sqlite',
    url: 'sqlite:unused.db',
    tables: { tenant: { erase: 'delete' }, user: { erase: 'delete' } },
  };
  const map = {
    version: 1,
    subjects: { tenant: subject('tenant'), user: subject('user') },
    stores: { app, cloud: entry },
  };
  return new OpenStores(parseMap(JSON.stringify(map), 'efface.yml')).get('cloud');
}

/** Takes each step twice, as a crash before it was saved would, and skips the waits. */
async function erase(store: RemoteStore, id: string, subject = 'tenant') {
  const values = Object.fromEntries(store.references!.map((reference) => [reference, [id]]));
  let task = { subject, values, now: new Date() } as RemoteTask;
  for (let waits = 0; ; waits++) {
    await store.advance(task);
    const step: RemoteStep = await store.advance(task);
    if (step.kind === 'done') {
      const { state } = step as any;
      return { ...step.report, waits, followUp: (): Promise<any> => store.advance({ ...task, state }) };
    }
    assert.ok(step.kind === 'wait' && !step.note.includes(`-${id}`));
    task = { ...task, state: step.state, now: step.until };
  }
}

const names = ['tenant-{tenant.id}'];

describe('whole cloud resources', () => {
  before(() => {
    process.env.METADATA_SERVER_DETECTION = 'none';
  });
  afterEach(closeStubs);

  describe('in the map', () => {
    const faults = {
      'either names or tags': {},
      'names no one': { names: ['production'] },
      'one value in a name': { names: ['{tenant.id}-{user.id}'] },
      'in one of the tags': { tags: { env: 'production' } },
      'Add subjects': { names: ['db-{app.user.tenant_id}'] },
    };
    for (const [message, choice] of Object.entries(faults)) {
      it(`is refused with "${message}"`, () =>
        assert.throws(() => open({ type: 'ebs-volumes', region: 'us-east-1', ...choice }), new RegExp(message)));
    }
  });

  describe('on AWS', () => {
    let settings: { endpoint: string; region: string };
    let ec2: EC2Client;
    before(async function () {
      const { endpoint, region } = await moto(this);
      settings = { endpoint, region };
      ec2 = new EC2Client(settings);
    });
    const tagged = (ResourceType: 'volume' | 'snapshot', tags: object) => [
      { ResourceType, Tags: Object.entries(tags).map(([Key, Value]) => ({ Key, Value })) },
    ];
    const volume = async (tags: object) =>
      (
        await ec2.send(
          new CreateVolumeCommand({
            AvailabilityZone: 'us-east-1a',
            Size: 1,
            TagSpecifications: tagged('volume', tags),
          }),
        )
      ).VolumeId!;
    const surviving = async (ids: string[]) => {
      const { Volumes = [] } = await ec2.send(new DescribeVolumesCommand({}));
      return ids.filter((id) => Volumes.some(({ VolumeId }) => VolumeId === id));
    };

    it('deletes volumes whose tags all match exactly, and only for their kind of subject', async () => {
      const key = uniqueName();
      const mine = await volume({ [key]: '1', env: 'live' });
      const others = [
        await volume({ [key]: '10', env: 'live' }),
        await volume({ [key]: '1', env: 'test' }),
        await volume({ env: 'live' }),
      ];
      const store = await open({ type: 'ebs-volumes', ...settings, tags: { [key]: '{tenant.id}', env: 'live' } });
      assert.deepEqual([store.needsApproval, store.turn, await store.check()], [true, 'last', []]);
      assert.deepEqual(await store.plan({ 'tenant.id': ['1'] }, 'tenant'), [
        `delete EBS volume ${mine}, after approval`,
      ]);
      assert.deepEqual(await store.plan({ 'tenant.id': ['1'] }, 'user'), []);
      assert.deepEqual((await erase(store, '1', 'user')).counts, { deleted: 0 });
      assert.deepEqual((await erase(store, '*')).counts, { deleted: 0 });
      assert.deepEqual(await surviving([mine]), [mine]);
      const { outcome, counts } = await erase(store, '1');
      assert.deepEqual([outcome, counts], ['erased', { deleted: 1 }]);
      assert.deepEqual(await surviving([mine, ...others]), others);
    });

    it('blocks, deleting none, on an attached volume or a name in another case', async () => {
      const id = uniqueName();
      const ids = [await volume({ Name: `tenant-${id}` }), await volume({ Name: `tenant-${id}` })];
      const { Instances = [] } = await ec2.send(
        new RunInstancesCommand({ ImageId: 'ami-12c6146b', MinCount: 1, MaxCount: 1 }),
      );
      await ec2.send(
        new AttachVolumeCommand({ VolumeId: ids[1], InstanceId: Instances[0]!.InstanceId, Device: '/dev/sdf' }),
      );
      const store = await open({ type: 'ebs-volumes', ...settings, names });
      assert.equal((await problemOf(erase(store, id))).code, 'resource_protected');
      assert.equal((await problemOf(erase(store, id.toUpperCase()))).code, 'ambiguous_resource');
      assert.deepEqual(await surviving(ids), ids);
    });

    it('deletes EBS snapshots by name', async () => {
      const id = uniqueName();
      const VolumeId = await volume({ Name: `tenant-${id}` });
      for (const Name of [`tenant-${id}`, `tenant-${id}0`]) {
        await ec2.send(new CreateSnapshotCommand({ VolumeId, TagSpecifications: tagged('snapshot', { Name }) }));
      }
      const store = await open({ type: 'ebs-snapshots', ...settings, names });
      assert.deepEqual((await erase(store, id)).counts, { deleted: 1 });
      const { Snapshots = [] } = await ec2.send(
        new DescribeSnapshotsCommand({ Filters: [{ Name: 'volume-id', Values: [VolumeId] }] }),
      );
      assert.deepEqual(
        Snapshots.map(({ Tags }) => Tags![0]!.Value),
        [`tenant-${id}0`],
      );
      assert.deepEqual(await surviving([VolumeId]), [VolumeId]);
    });

    it('deletes RDS snapshots of instances and of clusters', async () => {
      const rds = new RDSClient(settings);
      const id = uniqueName();
      const admin = { MasterUsername: 'test', MasterUserPassword: 'test-password' };
      const [instance, cluster] = [{ DBInstanceIdentifier: id }, { DBClusterIdentifier: id }];
      await rds.send(
        new CreateDBInstanceCommand({ ...instance, ...admin, Engine: 'postgres', DBInstanceClass: 'db.t3.micro' }),
      );
      await rds.send(new CreateDBClusterCommand({ ...cluster, ...admin, Engine: 'aurora-postgresql' }));
      for (const name of [`tenant-${id}`, `tenant-${id}0`]) {
        await rds.send(new CreateDBSnapshotCommand({ ...instance, DBSnapshotIdentifier: name }));
        await rds.send(new CreateDBClusterSnapshotCommand({ ...cluster, DBClusterSnapshotIdentifier: name }));
      }
      const store = await open({ type: 'rds-snapshots', ...settings, names });
      assert.deepEqual(await store.check(), []);
      assert.deepEqual((await erase(store, id)).counts, { deleted: 2 });
      const { DBSnapshots } = await rds.send(new DescribeDBSnapshotsCommand(instance));
      const { DBClusterSnapshots } = await rds.send(new DescribeDBClusterSnapshotsCommand(cluster));
      assert.deepEqual(JSON.stringify([DBSnapshots, DBClusterSnapshots]).match(/(?<=")tenant-\w+/g), [
        `tenant-${id}0`,
        `tenant-${id}0`,
      ]);
    });

    it('is recoverable while a snapshot is in the Recycle Bin, and a follow-up only looks', async () => {
      const until = '2099-01-01T00:00:00.000Z';
      const tagSet = { item: { key: 'Name', value: 'tenant-1' } };
      let live = ['snap-1'];
      let bin: string[] = [];
      const { endpoint } = await stub(({ body }) => {
        const action = new URLSearchParams(body).get('Action');
        if (action === 'DeleteSnapshot') [live, bin] = [[], live];
        const ids = action === 'DescribeSnapshots' ? live : bin;
        const item = ids.map((snapshotId) => ({ snapshotId, recycleBinExitTime: until, tagSet }));
        return { body: xml({ [`${action}Response`]: { snapshotSet: { item } } }) };
      });
      const report = await erase(
        await open({ type: 'ebs-snapshots', endpoint, region: awsAt(endpoint).region, names }),
        '1',
      );
      assert.deepEqual([report.outcome, report.until], ['recoverable', until]);
      assert.equal((await report.followUp()).report.outcome, 'recoverable');
      [live, bin] = [['snap-1'], []];
      assert.equal((await problemOf(report.followUp())).code, 'still_present');
      live = ['snap-of-a-newcomer'];
      assert.deepEqual([(await report.followUp()).report.outcome, live], ['erased', ['snap-of-a-newcomer']]);
    });
  });

  describe('Cloud SQL', () => {
    const error = (code: number, reason: string): Answer => ({
      status: code,
      body: { error: { code, message: reason, errors: [{ reason }] } },
    });

    /** A deletion takes `polls` listings, and the tenant's instance is on the second page. */
    async function project(
      settings: object,
      { polls = 5, override = (_: Call): Answer | undefined => undefined } = {},
    ) {
      let left: number | undefined;
      const { endpoint, calls } = await stub((call) => {
        const special = override(call);
        if (special) return special;
        if (call.method === 'DELETE') {
          if (left !== undefined) return error(409, 'operationInProgress');
          left = polls;
          return { body: { kind: 'sql#operation', status: 'PENDING', operationType: 'DELETE' } };
        }
        const instance = (id: string, more = {}) => ({
          name: `db-${id}`,
          state: 'RUNNABLE',
          settings: { userLabels: { tenant: id }, ...more },
        });
        if (!call.query.has('pageToken')) return { body: { items: [instance('10')], nextPageToken: 'next' } };
        return { body: { items: left !== undefined && left-- <= 0 ? [] : [instance('1', settings)] } };
      });
      const store = await open({
        type: 'cloud-sql',
        project: 'shop',
        endpoint,
        tags: { tenant: '{tenant.id}' },
        pollEvery: '6h',
      });
      return {
        store,
        deleted: () => [...new Set(calls.flatMap(({ method, path }) => (method === 'DELETE' ? path : [])))],
      };
    }

    it('is polled until the instance is gone', async () => {
      const { store, deleted } = await project({});
      const { outcome, counts, waits } = await erase(store, '1');
      assert.deepEqual([outcome, counts, waits > 2], ['erased', { deleted: 1 }, true]);
      assert.deepEqual(deleted(), ['/v1/projects/shop/instances/db-1']);
    });

    it('is recoverable when the instance keeps its backups', async () => {
      assert.equal((await erase((await project({ retainBackupsOnDelete: true })).store, '1')).outcome, 'recoverable');
    });

    it('never lifts deletion protection', async () => {
      const { store, deleted } = await project({ deletionProtectionEnabled: true });
      assert.deepEqual([(await problemOf(erase(store, '1'))).code, deleted()], ['resource_protected', []]);
    });

    it('blocks when the instance outlasts a day', async () => {
      assert.equal((await problemOf(erase((await project({}, { polls: 1000 })).store, '1'))).code, 'still_present');
    });

    it('does not take an unreachable region for an empty one', async () => {
      const { store } = await project(
        {},
        { override: () => ({ body: { warnings: [{ code: 'REGION_UNREACHABLE' }] } }) },
      );
      assert.equal((await problemOf(erase(store, '1'))).passing, true);
    });

    it('names a missing right in check', async () => {
      const { store } = await project({}, { override: () => error(403, 'notAuthorized') });
      assert.deepEqual(
        (await store.check()).map(({ code }) => code),
        ['access_denied'],
      );
    });
  });

  describe('Azure SQL', () => {
    async function server({ locked = false } = {}) {
      const databases = new Set(['master', 'tenant-1', 'tenant-10']);
      const dropped: string[] = [];
      const { endpoint } = await stub(({ method, path }) => {
        if (path === '/operation') return { status: 202 };
        const [, collection, name] =
          /\/resourceGroups\/shop\/providers\/Microsoft.Sql\/servers\/main\/(\w+)\/?(.*)/.exec(path)!;
        if (collection === 'restorableDroppedDatabases')
          return { body: { value: dropped.map((databaseName) => ({ properties: { databaseName } })) } };
        if (method === 'GET')
          return { body: { value: [...databases].map((name) => ({ name, location: 'westeurope' })) } };
        if (locked) return { status: 409, body: { error: { code: 'ScopeLocked', message: 'tenant-1 is locked' } } };
        if (databases.delete(name!)) dropped.push(name!);
        return { status: 202, headers: { location: `${endpoint}/operation` } };
      });
      const entry = { type: 'azure-sql', endpoint, subscription: '0000', resourceGroup: 'shop', server: 'main' };
      return { databases, store: await open({ ...entry, names: [...names, '{tenant.id}'] }) };
    }

    it('drops the database, never master, and is recoverable while Azure can restore it', async () => {
      const { databases, store } = await server();
      const { outcome, counts } = await erase(store, '1');
      assert.deepEqual([outcome, counts], ['recoverable', { deleted: 1, recoverable: 1 }]);
      await erase(store, 'master');
      assert.deepEqual([...databases], ['master', 'tenant-10']);
    });

    it('blocks on a resource lock, without quoting the name', async () => {
      const { message, passing } = await problemOf(erase((await server({ locked: true })).store, '1'));
      assert.deepEqual([passing, message.includes('ScopeLocked'), message.includes('tenant-1')], [false, true, false]);
    });
  });
});
