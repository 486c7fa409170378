import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { awsAt } from '../servers/aws.js';
import { connectionStringFor } from '../servers/azurite.js';
import { gcsAt } from '../servers/gcs.js';
import { type Answer, type Call, closeStubs, stub, xml } from './stub.js';
import { closeWorlds, problemOf, world } from './world.js';

// What no local server does, through the real SDKs, against the replies that the vendors document.

const prefixes = ['u/{person.id}/'];
const LATER = '2099-01-01T00:00:00.000Z';

describe('object stores against documented replies', () => {
  afterEach(() => closeWorlds().finally(closeStubs));

  describe('S3', () => {
    const error = (status: number, Code: string): Answer => ({
      status,
      body: xml({ Error: { Code, Message: 'u/1/secret' } }),
    });

    /** `refuse` gives the code with which one key of a batch fails. */
    async function bucket(
      refuse: (key: string) => string | undefined,
      override = (_: Call): Answer | undefined => undefined,
    ) {
      const keys = new Set(['u/1/a', 'u/1/secret', 'u/10/a']);
      const { endpoint, calls } = await stub((call) => {
        const { method, query, body, path } = call;
        const special = override(call);
        if (special) return special;
        if (query.has('versioning') || query.has('uploads')) return error(501, 'NotImplemented');
        if (method === 'HEAD') return {};
        if (method === 'DELETE') return { status: keys.delete(path.replace('/media/', '')) ? 204 : 404 };
        if (method === 'GET') {
          const Contents = [...keys].filter((key) => key.startsWith(query.get('prefix')!)).map((Key) => ({ Key }));
          return { body: xml({ ListBucketResult: { IsTruncated: false, Contents } }) };
        }
        const outcomes = [...body.matchAll(/<Key>(.*?)<\/Key>/g)].map(([, Key]) => ({ Key, Code: refuse(Key!) }));
        for (const { Key, Code } of outcomes) if (!Code) keys.delete(Key!);
        return { body: xml({ DeleteResult: { Error: outcomes.filter(({ Code }) => Code) } }) };
      });
      const { region } = awsAt(endpoint);
      return { keys, calls, app: await world({ media: { type: 's3', bucket: 'media', endpoint, region, prefixes } }) };
    }

    it('sends again only the keys that were throttled inside a successful reply', async () => {
      let refusals = 2;
      const { keys, calls, app } = await bucket((key) => (key === 'u/1/a' && refusals-- > 0 ? 'SlowDown' : undefined));
      assert.deepEqual((await app.erase()).counts, { deleted: 2 });
      assert.deepEqual([...keys], ['u/10/a']);
      const batches = calls.filter(({ method }) => method === 'POST');
      assert.deepEqual(
        batches.map(({ body }) => body.includes('secret')),
        [true, false, false],
      );
      assert.equal(batches[0]!.headers['content-md5'], createHash('md5').update(batches[0]!.body).digest('base64'));
    });

    it('blocks on a key that is denied inside a successful reply, without quoting it', async () => {
      const { app } = await bucket((key) => (key.endsWith('secret') ? 'AccessDenied' : undefined));
      const { code, message } = await problemOf(app.erase());
      assert.equal(code, 'access_denied');
      assert.match(message, /s3:DeleteObject/);
      assert.doesNotMatch(message, /secret/);
      assert.equal((await app.sql('select * from person')).length, 3);
    });

    it('takes a throttled request for a passing fault', async () => {
      const { app } = await bucket(
        () => undefined,
        ({ method }) => (method === 'POST' ? error(503, 'SlowDown') : undefined),
      );
      const { code, passing } = await problemOf(app.erase());
      assert.deepEqual([code, passing], ['store_throttled', true]);
    });

    it('deletes one by one where the server takes no batch', async () => {
      const { keys, app } = await bucket(
        () => undefined,
        ({ method }) => (method === 'POST' ? error(501, 'NotImplemented') : undefined),
      );
      await app.erase();
      assert.deepEqual([...keys], ['u/10/a']);
    });

    it('does not believe a server that says it deleted', async () => {
      const { app } = await bucket(
        () => undefined,
        ({ method }) => (method === 'POST' ? { body: '<DeleteResult/>' } : undefined),
      );
      assert.equal((await problemOf(app.erase())).code, 'still_present');
    });

    it('does not take a listing that was cut short for a whole one', async () => {
      const cut = { body: xml({ ListBucketResult: { IsTruncated: true } }) };
      const { app } = await bucket(
        () => undefined,
        ({ query }) => (query.has('list-type') ? cut : undefined),
      );
      assert.equal((await problemOf(app.erase())).code, 'store_refused');
    });

    it('finds a missing right to delete in check', async () => {
      const { app } = await bucket(() => 'AccessDenied');
      assert.deepEqual(
        (await (await app.store()).check()).map(({ code }) => code),
        ['access_denied'],
      );
    });
  });

  describe('Cloud Storage', () => {
    async function bucket(fields: object, { softDelete = false, more = {} } = {}) {
      const objects: any[] = [
        { name: 'u/1/a', generation: '1766000000000001', ...fields },
        { name: 'u/10/a', generation: '1766000000000002' },
      ];
      const error = (code: number, reason: string) => ({
        status: code,
        body: { error: { code, message: reason, errors: [{ reason }] } },
      });
      const { endpoint } = await stub(({ method, path, query, body }) => {
        if (path.endsWith('/b/media')) return { body: { name: 'media' } };
        if (path.endsWith('/o')) {
          if (query.has('softDeleted') && !softDelete) return error(400, 'invalid');
          const listed = ({ name, hardDeleteTime }: any) =>
            name.startsWith(query.get('prefix')) && Boolean(hardDeleteTime) === query.has('softDeleted');
          return { body: { items: objects.filter(listed) } };
        }
        const object = objects.find(
          ({ name, generation }) => path.endsWith(`/o/${name}`) && query.get('generation') === generation,
        );
        if (!object || object.hardDeleteTime) return error(404, 'notFound');
        if (method === 'PATCH') Object.assign(object, JSON.parse(body));
        if (method !== 'DELETE') return { body: object };
        if (object.temporaryHold || object.retentionExpirationTime) return error(403, 'retentionPolicyNotMet');
        if (softDelete) object.hardDeleteTime = LATER;
        else objects.splice(objects.indexOf(object), 1);
        return { status: 204 };
      });
      return {
        objects,
        app: await world({ media: { type: 'gcs', bucket: 'media', ...gcsAt(endpoint).settings, prefixes, ...more } }),
      };
    }

    it('is recoverable until soft delete ends, and erased once the object is seen to be gone', async () => {
      const { objects, app } = await bucket({}, { softDelete: true });
      const first = await app.erase();
      assert.deepEqual([first.outcome, first.until, first.revisitAt], ['recoverable', LATER, LATER]);
      assert.deepEqual(
        objects.map(({ hardDeleteTime }) => hardDeleteTime),
        [LATER, undefined],
      );
      assert.equal((await app.followUp(first.carried)).outcome, 'recoverable');
      objects.shift();
      const last = await app.followUp(first.carried);
      assert.deepEqual([last.outcome, last.counts.deleted], ['erased', 1]);
    });

    it('retains under a retention period or a hold', async () => {
      const dated = await (await bucket({ retentionExpirationTime: LATER })).app.erase();
      assert.deepEqual([dated.outcome, dated.until], ['retained', LATER]);
      const held = await (await bucket({ temporaryHold: true })).app.erase();
      assert.deepEqual([held.outcome, held.until, held.basis], ['retained', undefined, 'Cloud Storage object hold']);
    });

    it('tags with a custom time, and misses the rule in check', async () => {
      const { objects, app } = await bucket({ metadata: { team: 'art' } }, { more: { method: 'tag' } });
      assert.equal((await app.erase()).outcome, 'recoverable');
      assert.deepEqual(
        objects.map(({ customTime, metadata }) => [Boolean(customTime), metadata]),
        [
          [true, { team: 'art', efface: 'erase' }],
          [false, undefined],
        ],
      );
      assert.deepEqual(
        (await (await app.store()).check()).map(({ code }) => code),
        ['no_lifecycle_rule'],
      );
    });
  });

  describe('Azure Blob', () => {
    async function container({ softDelete = false, immutable = false }) {
      const blobs: any[] = [
        { Name: 'u/1/a', VersionId: '2026-01-01T00:00:00.0000000Z' },
        { Name: 'u/1/a', VersionId: '2026-02-01T00:00:00.0000000Z', IsCurrentVersion: true },
        { Name: 'u/10/a', VersionId: '2026-03-01T00:00:00.0000000Z', IsCurrentVersion: true },
      ].map((blob) => ({ ...blob, Properties: { Etag: '0x1', 'Last-Modified': new Date().toUTCString() } }));
      const error = (status: number, Code: string) => ({
        status,
        headers: { 'x-ms-error-code': Code },
        body: xml({ Error: { Code } }),
      });
      const { endpoint } = await stub(({ method, path, query }) => {
        if (query.get('comp') === 'list') {
          const shows = (blob: any) => query.get('include')!.includes(blob.Deleted ? 'deleted' : 'versions');
          const Blob = blobs.filter((blob) => blob.Name.startsWith(query.get('prefix')) && shows(blob));
          return { body: xml({ EnumerationResults: { Blobs: { Blob }, NextMarker: '' } }) };
        }
        const version = query.get('versionid');
        const blob = blobs.find(
          (each) =>
            path.endsWith(each.Name) && !each.Deleted && (version ? each.VersionId === version : each.IsCurrentVersion),
        );
        if (!blob) return error(404, 'BlobNotFound');
        if (method === 'HEAD')
          return { headers: { 'x-ms-immutability-policy-until-date': new Date(LATER).toUTCString() } };
        if (version && blob.IsCurrentVersion) return error(403, 'OperationNotAllowedOnRootBlob');
        if (version && immutable) return error(409, 'BlobImmutableDueToPolicy');
        if (!version) blob.IsCurrentVersion = undefined;
        else if (!softDelete) blobs.splice(blobs.indexOf(blob), 1);
        else {
          blob.Deleted = true;
          Object.assign(blob.Properties, {
            DeletedTime: new Date(Date.now() - 1000).toUTCString(),
            RemainingRetentionDays: 6,
          });
        }
        return { status: 202 };
      });
      const media = { type: 'azure', container: 'media', connectionString: connectionStringFor(endpoint), prefixes };
      return { blobs, report: await (await world({ media })).erase() };
    }

    it('deletes the blob and then each of its versions', async () => {
      const { blobs, report } = await container({});
      assert.deepEqual(report.counts, { deleted: 1, versions: 2 });
      assert.deepEqual(
        blobs.map(({ Name, IsCurrentVersion }) => [Name, IsCurrentVersion]),
        [['u/10/a', true]],
      );
    });

    it('is recoverable for the days that soft delete has left', async () => {
      const { report } = await container({ softDelete: true });
      assert.equal(report.outcome, 'recoverable');
      assert.equal(Math.round((Date.parse(report.until!) - Date.now()) / 86_400_000), 7);
    });

    it('retains under an immutability policy', async () => {
      const { report } = await container({ immutable: true });
      assert.deepEqual([report.outcome, report.until], ['retained', LATER]);
    });
  });
});
