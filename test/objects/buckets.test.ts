import assert from 'node:assert/strict';
import {
  CreateMultipartUploadCommand,
  DeleteObjectCommand,
  GetObjectTaggingCommand,
  ListMultipartUploadsCommand,
  PutBucketLifecycleConfigurationCommand,
  PutBucketVersioningCommand,
  PutObjectCommand,
  PutObjectLegalHoldCommand,
} from '@aws-sdk/client-s3';
import type { AwsServer } from '../servers/aws.js';
import { azurite } from '../servers/azurite.js';
import { gcs } from '../servers/gcs.js';
import { moto } from '../servers/moto.js';
import { s3 } from '../servers/s3.js';
import { azurePlace, fill, gcsPlace, type Place, s3Place } from './places.js';
import { closeWorlds, problemOf, world } from './world.js';

const over = (place: Place, more = {}) =>
  world({ media: { ...place.entry, prefixes: ['u/{person.id}/'], keys: ['avatars/{person.id}'], ...more } });

describe('S3 buckets', () => {
  let server: AwsServer;
  before(async function () {
    server = await s3(this);
  });
  afterEach(closeWorlds);

  it('removes every version, marker and unfinished upload, past one page', async () => {
    const place = await s3Place(server, { versioned: true });
    const Bucket = place.name;
    const theirs = ['avatars/10', 'u/10/a'];
    await fill(
      place,
      Array.from({ length: 1050 }, (_, at) => `u/1/${at}`),
    );
    for (const key of ['u/1/0', 'avatars/1', 'avatars/1', ...theirs, ...theirs]) await place.put(key);
    for (const Key of ['u/1/0', 'avatars/1', ...theirs]) {
      await server.client.send(new DeleteObjectCommand({ Bucket, Key }));
      await server.client.send(new CreateMultipartUploadCommand({ Bucket, Key }));
    }
    const { counts } = await (await over(place)).erase();
    assert.deepEqual(counts, { deleted: 1051, versions: 1053, markers: 2, uploads: 2 });
    assert.deepEqual(await place.keys(), [...theirs, ...theirs, ...theirs].sort());
    const { Uploads = [] } = await server.client.send(new ListMultipartUploadsCommand({ Bucket }));
    assert.deepEqual(Uploads.map(({ Key }) => Key).sort(), theirs);
  });

  it('notices that versioning was switched on, and then suspended', async () => {
    const place = await s3Place(server);
    const app = await over(place);
    await fill(place, ['u/1/a', 'u/2/a', 'u/10/a']);
    await app.erase(2);
    for (const Status of ['Enabled', 'Suspended'] as const) {
      await server.client.send(
        new PutBucketVersioningCommand({ Bucket: place.name, VersioningConfiguration: { Status } }),
      );
      await place.put('u/1/a');
    }
    await app.erase();
    assert.deepEqual(await place.keys(), ['u/10/a']);
  });

  it('finds a key with a doubled slash on a server that tidies it away', async () => {
    const place = await s3Place(server, { versioned: true });
    await fill(place, ['d//mine', 'd/theirs']);
    await (await world({ media: place.entry, uploads: [[1, 'd//mine']] })).erase();
    assert.deepEqual(await place.keys(), ['d/theirs']);
  });

  it('retains a locked version until its date, still hidden by its marker', async () => {
    const place = await s3Place(server, { objectLock: true });
    const target = { Bucket: place.name, Key: 'u/1/contract' };
    const until = new Date('2099-01-01T00:00:00Z');
    await server.client.send(
      new PutObjectCommand({ ...target, Body: 'x', ObjectLockMode: 'GOVERNANCE', ObjectLockRetainUntilDate: until }),
    );
    await server.client.send(new DeleteObjectCommand(target));
    await fill(place, ['u/1/photo', 'u/10/photo']);
    const report = await (await over(place)).erase();
    assert.deepEqual(
      [report.outcome, report.until, report.revisitAt],
      ['retained', until.toISOString(), until.toISOString()],
    );
    assert.deepEqual(report.counts, { deleted: 1, versions: 1, retained: 1, absent: 1 });
    assert.equal(report.basis, 'S3 Object Lock, governance mode');
    assert.deepEqual(await place.keys(), ['u/1/contract', 'u/1/contract', 'u/10/photo']);
  });

  it('gives a legal hold no date, and erases in the follow-up after its release', async () => {
    const place = await s3Place(server, { objectLock: true });
    await fill(place, ['u/1/held', 'u/10/a']);
    const hold = (Status: 'ON' | 'OFF') =>
      server.client.send(new PutObjectLegalHoldCommand({ Bucket: place.name, Key: 'u/1/held', LegalHold: { Status } }));
    await hold('ON');
    const app = await over(place);
    const first = await app.erase();
    assert.deepEqual(
      [first.outcome, first.until, Date.parse(first.revisitAt!) > Date.now()],
      ['retained', undefined, true],
    );
    const second = await app.followUp(first.carried);
    assert.deepEqual(second.counts, { deleted: 0, retained: 1 });
    await hold('OFF');
    const third = await app.followUp(second.carried);
    assert.deepEqual(
      [third.outcome, third.counts, third.revisitAt],
      ['erased', { deleted: 1, versions: 1 }, undefined],
    );
    assert.deepEqual(await place.keys(), ['u/10/a']);
  });

  it('tags for a lifecycle rule, and is recoverable until the objects are seen to be gone', async () => {
    const place = await s3Place(server);
    const target = { Bucket: place.name, Key: 'u/1/a' };
    await server.client.send(new PutObjectCommand({ ...target, Body: 'x', Tagging: 'team=art' }));
    await place.put('u/10/a');
    const tagsOf = async (Key: string) => {
      const { TagSet = [] } = await server.client.send(new GetObjectTaggingCommand({ ...target, Key }));
      return TagSet.map(({ Key, Value }) => `${Key}=${Value}`).sort();
    };
    const app = await over(place, { method: 'tag', keys: [] });
    const first = await app.erase();
    assert.deepEqual([first.outcome, first.counts], ['recoverable', { deleted: 0, recoverable: 1 }]);
    assert.deepEqual([await tagsOf('u/1/a'), await tagsOf('u/10/a')], [['efface=erase', 'team=art'], []]);
    await server.client.send(new DeleteObjectCommand(target));
    const second = await app.followUp(first.carried);
    assert.deepEqual([second.outcome, second.counts], ['erased', { deleted: 1 }]);
  });

  it('names wrong credentials without quoting them', async () => {
    const place = await s3Place(server);
    const app = await over(place, { credentials: { accessKeyId: 'nobody', secretAccessKey: 'hunter2' } });
    const problems = await (await app.store()).check();
    assert.deepEqual(
      problems.map(({ code }) => code),
      ['access_denied'],
    );
    assert.doesNotMatch(JSON.stringify(problems), /hunter2/);
  });
});

describe('S3 buckets on a second server', () => {
  let server: AwsServer;
  before(async function () {
    server = await moto(this);
  });
  afterEach(closeWorlds);

  it('loses no page when the server forgets its place after a delete', async () => {
    const place = await s3Place(server, { versioned: true });
    await fill(place, [...Array.from({ length: 130 }, () => 'avatars/1'), 'avatars/10']);
    const app = await over(place);
    const store = await app.store();
    for await (const page of store.find(['avatars/1'])) await store.remove(page);
    assert.deepEqual(await place.keys(), ['avatars/10']);
  });

  it('checks that a lifecycle rule acts on the tag', async () => {
    const place = await s3Place(server);
    const store = await (await over(place, { method: 'tag' })).store();
    const check = async (Value: string) => {
      const Rules = [
        { Status: 'Enabled' as const, Filter: { Tag: { Key: 'efface', Value } }, Expiration: { Days: 1 } },
      ];
      await server.client.send(
        new PutBucketLifecycleConfigurationCommand({ Bucket: place.name, LifecycleConfiguration: { Rules } }),
      );
      return (await store.check()).map(({ code }) => code);
    };
    assert.deepEqual(await check('other'), ['no_lifecycle_rule']);
    assert.deepEqual(await check('erase'), []);
  });
});

describe('Cloud Storage buckets', () => {
  afterEach(closeWorlds);

  it('removes every generation, past one page', async function () {
    const place = await gcsPlace(await gcs(this));
    await fill(
      place,
      Array.from({ length: 1010 }, (_, at) => `u/1/${at}`),
    );
    for (const key of ['u/1/0', 'avatars/1', 'avatars/1', 'u/10/a', 'u/10/a']) await place.put(key);
    assert.deepEqual((await (await over(place)).erase()).counts, { deleted: 1011, versions: 1013 });
    assert.deepEqual(await place.keys(), ['u/10/a', 'u/10/a']);
  });
});

describe('Azure containers', () => {
  afterEach(closeWorlds);

  async function container(context: Mocha.Context, more = {}) {
    const server = await azurite(context);
    const place = await azurePlace(server);
    await fill(place, ['u/1/a', 'u/10/a']);
    const blob = (key: string) => server.client.getContainerClient(place.name).getBlockBlobClient(key);
    return { place, blob, app: await over(place, more) };
  }

  it('removes snapshots and uncommitted blocks', async function () {
    const { place, blob, app } = await container(this);
    for (const key of ['u/1/a', 'u/1/a', 'u/10/a']) await blob(key).createSnapshot();
    await blob('u/1/unfinished').stageBlock(btoa('1'), 'x', 1);
    assert.equal((await app.erase()).counts.deleted, 2);
    assert.deepEqual(await place.keys(), ['u/10/a', 'u/10/a']);
  });

  it('waits for a lease, and does not break it', async function () {
    const { place, blob, app } = await container(this);
    const lease = blob('u/1/a').getBlobLeaseClient();
    await lease.acquireLease(-1);
    const { code, passing } = await problemOf(app.erase());
    assert.deepEqual([code, passing], ['object_leased', true]);
    await lease.releaseLease();
    await app.erase();
    assert.deepEqual(await place.keys(), ['u/10/a']);
  });

  it('sets an index tag beside those that are there', async function () {
    const { blob, app } = await container(this, { method: 'tag' });
    await blob('u/1/a').setTags({ team: 'art' });
    assert.equal((await app.erase()).outcome, 'recoverable');
    assert.deepEqual((await blob('u/1/a').getTags()).tags, { team: 'art', efface: 'erase' });
    assert.deepEqual((await blob('u/10/a').getTags()).tags, {});
  });
});
