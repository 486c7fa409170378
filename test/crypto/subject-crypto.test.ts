import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { createReadStream, createWriteStream, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { CHUNK_BYTES, HEADER_BYTES, SEALED_CHUNK_BYTES } from '../../src/crypto/envelope.js';
import { EnvelopeError, KeyDestroyedError, SubjectCrypto } from '../../src/crypto/index.js';
import { keysSchema } from '../../src/stores/keys/config.js';
import { KeysStore } from '../../src/stores/keys/store.js';
import { ledgerText, newMasterKey } from '../ledger/fixture.js';
import { postgres } from '../servers/postgres.js';
import { query } from '../support/sql.js';
import { tempFolder } from '../support/temp-folder.js';

describe('efface/crypto', () => {
  const masterKey = newMasterKey();
  const opened: { close(): Promise<void> }[] = [];
  let url: string;
  let crypto: SubjectCrypto;

  async function connect(cacheFor: string, at = url) {
    const one = await SubjectCrypto.connect({ url: at, masterKey, cacheFor, connections: 3 });
    opened.push(one);
    return one;
  }
  function storeAt(at: string) {
    const store = new KeysStore('keys', { type: 'keys', url: at, keys: ['customer/{customer.id}'] });
    opened.push(store);
    return store;
  }

  before(async function () {
    url = await (await postgres(this)).createDatabase();
    crypto = await connect('0');
  });
  after(() => Promise.all(opened.map((one) => one.close())));

  describe('envelopes', () => {
    it('open anywhere with the same context, under one key however many make it at once', async () => {
      const other = await connect('60s');
      const context = 'customer.phone/1';
      const envelopes = await Promise.all(
        [crypto, other, crypto, other].map((one) => one.encrypt('customer/ann@example.org', '안녕 555', { context })),
      );
      assert.equal(new Set(envelopes).size, 4);
      assert.equal((await query(url, 'select 1 from subject_keys')).length, 1);
      for (const envelope of envelopes) assert.equal(await other.decrypt(envelope, { context }), '안녕 555');
      await assert.rejects(crypto.decrypt(envelopes[0]!, { context: 'customer.phone/2' }), EnvelopeError);
      assert.doesNotMatch(await ledgerText(url), /ann@example/);
    });

    it('hold any length, however the stream is cut', async () => {
      const cached = await connect('60s');
      const lengths = fc.constantFrom(0, 1, CHUNK_BYTES - 1, CHUNK_BYTES, CHUNK_BYTES + 1, 2 * CHUNK_BYTES, 200_000);
      const cuts = fc.array(fc.oneof(fc.nat(60), fc.nat(200_000), lengths), { maxLength: 6 });
      const cut = (bytes: Buffer, at: number[]) =>
        [0, ...at].sort((a, b) => a - b).map((from, index, all) => bytes.subarray(from, all[index + 1]));
      const property = fc.asyncProperty(lengths, cuts, async (length, at) => {
        const bytes = randomBytes(length);
        const envelope = await buffer(cached.encryptStream('customer/2')(cut(bytes, at)));
        assert.ok(bytes.equals(await cached.decryptBytes(envelope)));
        assert.ok(bytes.equals(await buffer(cached.decryptStream()(cut(envelope, at)))));
      });
      await fc.assert(property, { seed: 7, numRuns: 60 });
    });

    it('take a file through a pipeline', async () => {
      const [plain, sealed] = ['plain', 'sealed'].map((name) => join(tempFolder(), name)) as [string, string];
      writeFileSync(plain, randomBytes(300_000));
      await pipeline(createReadStream(plain), crypto.encryptStream('customer/2'), createWriteStream(sealed));
      assert.ok(readFileSync(plain).equals(await pipeline(createReadStream(sealed), crypto.decryptStream(), buffer)));
    });

    it('refuse any changed byte, a cut, and chunks out of order', async () => {
      const small = await crypto.encryptBytes('customer/2', Buffer.from('abc'));
      const big = await crypto.encryptBytes('customer/2', randomBytes(2 * CHUNK_BYTES + 5));
      const chunk = (n: number) => big.subarray(HEADER_BYTES + n * SEALED_CHUNK_BYTES).subarray(0, SEALED_CHUNK_BYTES);
      const header = big.subarray(0, HEADER_BYTES);
      for (const damaged of [
        ...[...small.keys()].map((at) => small.map((byte, index) => (index === at ? byte ^ 1 : byte))),
        ...[...small.keys()].map((at) => small.subarray(0, at)),
        Buffer.concat([header, chunk(0), chunk(1)]),
        Buffer.concat([header, chunk(1), chunk(0), chunk(2)]),
        Buffer.concat([big, Buffer.of(0)]),
      ]) {
        await assert.rejects(crypto.decryptBytes(damaged), EnvelopeError);
      }
    });

    it('refuse a name with a missing value, and a cache with no bound', async () => {
      for (const name of ['', 'customer/', 'customer/undefined', 'customer:null']) {
        await assert.rejects(crypto.encrypt(name, 'x'), /blank or ends in a missing value/);
      }
      for (const cacheFor of ['2h', 'forever']) await assert.rejects(connect(cacheFor), /cacheFor/);
    });
  });

  describe('a keys store', () => {
    const step = (store: KeysStore, id: string, state?: unknown): Promise<any> =>
      store.advance({ values: { 'customer.id': [id] }, state, now: new Date() } as any);

    async function finish(store: KeysStore, id: string, state?: unknown) {
      for (;;) {
        const next = await step(store, id, state);
        if (next.kind === 'done') return next.report;
        state = next.state;
        await sleep(next.until - Date.now());
      }
    }

    it("ends the subject's envelopes in every process before it reports, and no one else's", async () => {
      const store = storeAt(url);
      const cached = await connect('700ms');
      const [theirs, others] = [await crypto.encrypt('customer/3', 'a'), await crypto.encrypt('customer/30', 'b')];
      assert.deepEqual(await store.check(), []);
      assert.deepEqual(await store.plan({ 'customer.id': ['3'] }), ['destroy 1 key']);
      assert.equal(await cached.decrypt(theirs), 'a');

      // The first answer is lost, as in a crash.
      await step(store, '3');
      await assert.rejects(crypto.encrypt('customer/3', 'late write'), KeyDestroyedError);
      const report = await finish(store, '3');
      assert.deepEqual([report.outcome, report.counts, report.erasure], ['erased', { destroyed: 1 }, 'physical']);
      assert.match(report.verified, /0\.7 s/);
      for (const one of [cached, crypto]) {
        await assert.rejects(one.decrypt(theirs), KeyDestroyedError);
        assert.equal(await one.decrypt(others), 'b');
      }
      const left = await query(url, 'select name_hash, wrapped_key from subject_keys where destroyed_at is not null');
      assert.deepEqual(left, [{ name_hash: null, wrapped_key: null }]);
    });

    it("goes on waiting by the database's clock when it is woken early", async () => {
      const store = storeAt(url);
      await (await connect('1h')).encrypt('customer/4', 'a');
      assert.equal((await step(store, '4', (await step(store, '4')).state)).kind, 'wait');
    });

    it('gives a newcomer with the same id a new key, which a repeated step leaves alone', async () => {
      const store = storeAt(url);
      const old = await crypto.encrypt('customer/5', 'old');
      const { state } = await step(store, '5');
      await finish(store, '5', state);
      const fresh = await crypto.encrypt('customer/5', 'new');
      assert.deepEqual((await finish(store, '5', state)).counts, { destroyed: 1 });
      assert.equal(await crypto.decrypt(fresh), 'new');
      await assert.rejects(crypto.decrypt(old), KeyDestroyedError);
    });

    it('stops a stream that is under way', async () => {
      const chunks = crypto.decryptStream()([await crypto.encryptBytes('customer/6', randomBytes(3 * CHUNK_BYTES))]);
      await chunks.next();
      await finish(storeAt(url), '6');
      await assert.rejects(chunks.next(), KeyDestroyedError);
    });

    it('claims no destruction for a subject who had no key', async () => {
      const before = await query(url, 'select id from subject_keys order by id');
      const report = await finish(storeAt(url), '404');
      assert.deepEqual([report.counts, report.erasure], [{ destroyed: 0 }, undefined]);
      assert.deepEqual(await query(url, 'select id from subject_keys order by id'), before);
    });

    it('blocks on a database that has no keys, and refuses a name of two values', async () => {
      const store = storeAt(await (await postgres()).createDatabase());
      assert.equal((await store.check())[0]?.code, 'no_key_table');
      await assert.rejects(step(store, '1'), { name: 'BlockedError' });
      assert.equal(keysSchema.safeParse({ type: 'keys', url, keys: ['{a.b}/{c.d}'] }).success, false);
    });
  });
});
