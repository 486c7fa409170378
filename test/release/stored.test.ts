import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pinnedSubject } from '../../src/activities/dossier.js';
import { parseMasterKey, SubjectCrypto } from '../../src/crypto/index.js';
import { allFingerprints, fingerprintsOf } from '../../src/engine/fingerprints.js';
import { Ledger } from '../../src/ledger/ledger.js';
import { loadMap } from '../../src/map/load.js';
import { rowsConfigOf } from '../../src/map/schema.js';
import { verifyCertificate } from '../../src/verify-certificate.js';
import { postgres } from '../servers/postgres.js';
import { query } from '../support/sql.js';

const RELEASES = join(import.meta.dirname, '../fixtures/releases');

for (const release of readdirSync(RELEASES)) {
  const read = (name: string) => readFileSync(join(RELEASES, release, name), 'utf8').trim();

  describe(`what ${release} stored`, () => {
    const { masterKey, completed, open, erased, waiting, held, ciphertext } = JSON.parse(read('contents.json'));
    let url: string;
    let ledger: Ledger;
    before(async function () {
      url = await (await postgres(this)).createDatabase();
      await query(url, read('ledger.sql'));
      ledger = await Ledger.open({ url, masterKey: parseMasterKey(masterKey) });
    });
    after(() => ledger?.close());
    const subjectOf = ({ id, email }) => ({
      kind: 'user',
      key: [String(id)],
      identifiers: { id: [String(id)], email: [email] },
    });
    const fingerprints = (user) => fingerprintsOf(ledger.keys.fingerprint, subjectOf(user));

    it('opens as a ledger: its chain, requests, vault, holds and tombstones', async () => {
      const { problems, certificates } = await ledger.audit.verify();
      assert.deepEqual([problems, certificates], [[], 1]);
      assert.equal((await ledger.requests.get(open)).state, 'grace');
      assert.deepEqual(await pinnedSubject(ledger, open), subjectOf(waiting));
      assert.equal((await ledger.holds.matching(allFingerprints(fingerprints(held)))).length, 1);
      const { key, identifiers } = await ledger.tombstones.get(completed);
      assert.deepEqual({ key, identifiers }, fingerprints(erased));
    });

    it('verifies as a certificate', async () => {
      const verified: any = await verifyCertificate(read('certificate.jws'), read('public-keys.json'));
      assert.deepEqual([verified.payload.request, verified.payload.stores[0].counts], [completed, { deleted: 3 }]);
      assert.equal(await ledger.certificates.get(completed), read('certificate.jws'));
    });

    it('decrypts as ciphertext', async () => {
      const crypto = await SubjectCrypto.connect({ url, masterKey: parseMasterKey(masterKey) });
      assert.equal(await crypto.decrypt(ciphertext, { context: 'phone' }).finally(() => crypto.close()), '+15550100');
    });

    it('loads as a map', async () => {
      const map = await loadMap(join(RELEASES, release, 'efface.yml'), { SHOP_URL: url });
      assert.deepEqual(rowsConfigOf(map, 'shop').tables.review.set, {
        author_id: { value: 0 },
        signature: null,
        body: null,
      });
    });
  });
}
