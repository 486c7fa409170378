import assert from 'node:assert/strict';
import { KMS } from '@aws-sdk/client-kms';
import { azureMasterKey, masterKeyFromEnvironment, SubjectCrypto } from '../../src/crypto/index.js';
import { rotateKeys } from '../../src/ledger/rotation.js';
import { seal } from '../../src/sealing.js';
import { verifyCertificate } from '../../src/verify-certificate.js';
import { certificateFor, newMasterKey, useLedgers } from '../ledger/fixture.js';
import { moto } from '../servers/moto.js';
import { query } from '../support/sql.js';
import { startKeyVaultStub } from './key-vault-stub.js';

describe('rotating keys', () => {
  const ledgers = useLedgers();
  const wrappingKeys = (url: string) => query(url, "select id from deployment_keys where purpose = 'wrapping'");

  it('moves to a new master key, and all that was made before stays valid', async () => {
    const { url, ledger, masterKey: old } = await ledgers.create();
    const jws = await ledger.certificates.issue(certificateFor());
    const sealed = await seal('ann', ledger.keys.sealingPublicKey());
    await ledger.vault.create('open');
    await ledger.vault.put('open', 'x', 1);
    const [before] = await wrappingKeys(url);

    const fresh = newMasterKey();
    const rotation = await rotateKeys(await ledgers.open(url, { ...fresh, previous: old }), 'ops');
    assert.deepEqual(rotation, { masterKey: fresh.id, rewrapped: 1 });

    const after = await ledgers.open(url, fresh);
    assert.equal((await verifyCertificate(jws, after.keys.publicKeys())).valid, true);
    assert.equal(after.keys.fingerprint('a', 'b', 'c'), ledger.keys.fingerprint('a', 'b', 'c'));
    assert.deepEqual([await after.keys.unseal(sealed), await after.vault.get('open', 'x')], ['ann', 1]);
    assert.equal((await after.audit.verify()).ok, true);
    // The old wrapping key would open the destroyed keys in an old backup.
    assert.ok((await wrappingKeys(url)).every(({ id }) => id !== before!.id));
    await assert.rejects(ledgers.open(url, old), /Wrong master key/);
    await assert.rejects(ledger.vault.get('open', 'x'), { name: 'PassingError', message: /Wrong master key/ });
  });

  it('fails no reader or writer meanwhile, and brings back no destroyed key', async () => {
    const { url, ledger, masterKey, another } = await ledgers.create();
    const [worker, rival] = [await another(), await another()];
    const crypto = await SubjectCrypto.connect({ url, masterKey, cacheFor: '0' });
    const envelopes = await Promise.all(Array.from({ length: 520 }, (_, n) => crypto.encrypt(`early/${n}`, `${n}`)));

    let rotating = true;
    const rotations = Promise.all(
      [ledger, rival].map((one) => rotateKeys(one, 'ops').then(() => rotateKeys(one, 'ops'))),
    );
    const stopped = rotations.finally(() => {
      rotating = false;
    });
    let rounds = 0;
    for (; rotating; rounds++) {
      envelopes.push(await crypto.encrypt(`late/${rounds}`, `${envelopes.length}`));
      assert.equal(await crypto.decrypt(envelopes[rounds]!), `${rounds}`);
      await worker.vault.create(`s${rounds}`);
      await worker.vault.put(`s${rounds}`, 'x', rounds);
      assert.equal(await worker.vault.get(`s${rounds}`, 'x'), rounds);
      if (rounds > 0) await worker.vault.destroy(`s${rounds - 1}`);
    }
    await stopped;

    const plain = await Promise.all(envelopes.map((envelope) => crypto.decrypt(envelope)));
    assert.deepEqual(plain, Object.keys(envelopes));
    assert.deepEqual(await worker.vault.scopes(), [`s${rounds - 1}`]);
    assert.equal((await wrappingKeys(url)).length, 1);
    await crypto.close();
  });

  it('is finished by the next rotation when it is cut short', async () => {
    const { url, ledger, another } = await ledgers.create();
    await ledger.vault.create('open');
    await ledger.vault.put('open', 'x', 1);
    await assert.rejects(rotateKeys(ledger, 'ops', () => assert.fail('cut short')));
    assert.equal(await (await another()).vault.get('open', 'x'), 1);
    assert.equal((await wrappingKeys(url)).length, 2);
    await rotateKeys(await another(), 'ops');
    assert.equal((await wrappingKeys(url)).length, 1);
    assert.equal(await ledger.vault.get('open', 'x'), 1);
  });

  it('takes a master key from AWS KMS', async function () {
    const { endpoint, region, credentials } = await moto(this);
    process.env.AWS_ENDPOINT_URL_KMS = endpoint;
    const { KeyMetadata } = await new KMS({ endpoint, region, credentials }).createKey({});
    const named = (key: string) => masterKeyFromEnvironment({ EFFACE_MASTER_KEY: `aws-kms:${key}` });
    const { url, ledger, masterKey: previous } = await ledgers.create();

    const missing = await ledgers.open(url, { ...named('alias/missing'), previous });
    await assert.rejects(rotateKeys(missing, 'ops'), /cannot be used \(NotFoundException\)/);
    await rotateKeys(await ledgers.open(url, { ...named(KeyMetadata!.Arn!), previous }), 'ops');
    assert.deepEqual((await ledgers.open(url, named(KeyMetadata!.Arn!))).keys.publicKeys(), ledger.keys.publicKeys());
  });

  it('takes a master key from Azure Key Vault, and moves to its newest version', async () => {
    const vault = await startKeyVaultStub();
    try {
      const masterKey = azureMasterKey(vault.keyUrl, vault.options);
      const { url, ledger } = await ledgers.create(masterKey);
      vault.addVersion();
      await ledgers.open(url, masterKey);

      vault.forbidden.add('unwrapkey');
      await assert.rejects(rotateKeys(ledger, 'ops'), { name: 'BlockedError', message: /Forbidden.*unwrapKey/ });
      vault.forbidden.clear();
      await rotateKeys(ledger, 'ops');
      vault.forbidden.add('v1');
      assert.deepEqual((await ledgers.open(url, masterKey)).keys.publicKeys(), ledger.keys.publicKeys());

      vault.stop();
      await assert.rejects(ledgers.open(url, masterKey), { name: 'PassingError' });
    } finally {
      vault.stop();
    }
  });
});
