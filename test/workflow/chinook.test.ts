import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { DeleteObjectCommand, ListObjectVersionsCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import { compactVerify, importJWK } from 'jose';
import { createClient } from 'redis';
import { uniqueName } from '../servers/kit.js';
import { redis } from '../servers/redis.js';
import { s3 } from '../servers/s3.js';
import { type Efface, startEfface } from '../support/efface.js';
import { loadPublicDatabase } from '../support/public-databases.js';
import { changes, snapshot } from '../support/snapshot.js';
import { tempFolder } from '../support/temp-folder.js';

const MAP = `
version: 1
subjects:
  customer: { store: shop, table: customer, identifiers: { id: customer_id, email: email } }
stores:
  shop:
    type: postgres
    url: \${SHOP_URL}
    impersonal: [album, artist, employee, genre, media_type, playlist, playlist_track, track]
    tables:
      customer: { erase: delete }
      invoice: { ownedBy: [{ column: customer_id, table: customer }], erase: delete }
      invoice_line: { ownedBy: [{ column: invoice_id, table: invoice }], erase: delete }
  media:
    type: s3
    bucket: \${BUCKET}
    endpoint: \${S3_ENDPOINT}
    prefixes: ["users/{customer.id}/"]
  cache:
    type: redis
    url: \${REDIS_URL}
    keys: ["\${SPACE}:profile:{customer.id}", "\${SPACE}:cart:{customer.id}:*"]
    members: [{ key: "\${SPACE}:online", value: "{customer.id}" }]
  disk:
    type: folder
    path: ./disk
    keys: ["invoices/{shop.invoice.invoice_id}.pdf"]
`;

describe('a Chinook customer', () => {
  let efface: Efface;
  let cache;
  after(() => Promise.all([efface?.stop(), cache?.close()]));

  it('is erased from a database, a bucket, a cache and a folder, and nobody else is', async function () {
    const [url, aws, { url: redisUrl }] = await Promise.all([
      loadPublicDatabase(this, 'chinook-postgres'),
      s3(this),
      redis(this),
    ]);
    const before = await snapshot(url);

    const Bucket = await aws.createBucket({ versioned: true });
    for (const Key of [
      'users/1/photo',
      'users/1/photo',
      'users/1/old',
      'users/10/photo',
      'users/10/photo',
      'users/1',
    ]) {
      await aws.client.send(new PutObjectCommand({ Bucket, Key, Body: 'x' }));
    }
    await aws.client.send(new DeleteObjectCommand({ Bucket, Key: 'users/1/old' }));
    const versions = async () => {
      const { Versions = [], DeleteMarkers = [] } = await aws.client.send(new ListObjectVersionsCommand({ Bucket }));
      return [...Versions, ...DeleteMarkers].map(({ Key, VersionId }) => `${Key}@${VersionId}`).sort();
    };
    const othersVersions = (await versions()).filter((version) => !version.startsWith('users/1/'));

    const space = uniqueName();
    cache = await createClient({ url: redisUrl }).connect();
    for (const key of ['profile:1', 'profile:10', 'cart:1:a', 'cart:1:b', 'cart:10:a'])
      await cache.set(`${space}:${key}`, 'x');
    await cache.sAdd(`${space}:online`, ['1', '10']);

    const folder = tempFolder('chinook');
    for (const { invoice_id } of before.invoice) {
      const file = join(folder, 'disk/invoices', `${invoice_id}.pdf`);
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, 'x');
    }

    const variables = { SHOP_URL: url, BUCKET: Bucket, S3_ENDPOINT: aws.endpoint, REDIS_URL: redisUrl, SPACE: space };
    efface = await startEfface(this, { map: MAP, folder, variables });
    const { id, state } = await efface.erase('customer', { email: 'LuisG@Embraer.com.br' });
    assert.equal(state, 'completed');

    const invoices = before.invoice.filter(({ customer_id }) => Number(customer_id) === 1);
    const isTheirs = ({ invoice_id }) => invoices.some((invoice) => invoice.invoice_id === invoice_id);
    const expected = {
      ...before,
      customer: before.customer.filter(({ customer_id }) => Number(customer_id) !== 1),
      invoice: before.invoice.filter((row) => !isTheirs(row)),
      invoice_line: before.invoice_line.filter((row) => !isTheirs(row)),
    };
    assert.deepEqual(changes(expected, await snapshot(url)), {});
    assert.deepEqual([await versions(), othersVersions.length], [othersVersions, 3]);
    assert.deepEqual((await cache.keys(`${space}:*`)).sort(), [
      `${space}:cart:10:a`,
      `${space}:online`,
      `${space}:profile:10`,
    ]);
    assert.deepEqual(await cache.sMembers(`${space}:online`), ['10']);
    assert.deepEqual(
      readdirSync(join(folder, 'disk/invoices')).sort(),
      expected.invoice.map(({ invoice_id }) => `${invoice_id}.pdf`).sort(),
    );

    // With nothing of ours but the public key.
    const key = await importJWK(efface.ledger.keys.publicKeys().keys[0], 'EdDSA');
    const { payload } = await compactVerify(await efface.ledger.certificates.get(id), key);
    const { final, stores } = JSON.parse(Buffer.from(payload).toString());
    assert.deepEqual(
      [final, stores.map(({ store, outcome }) => `${store} ${outcome}`)],
      [true, ['shop erased', 'media erased', 'cache erased', 'disk erased']],
    );
    assert.deepEqual(stores[0].tables, {
      customer: { deleted: 1 },
      invoice: { deleted: 7 },
      invoice_line: { deleted: 38 },
    });
  });
});
