import assert from 'node:assert/strict';
import { calculateJwkThumbprint, compactVerify, createLocalJWKSet } from 'jose';
import type { Ledger } from '../../src/ledger/ledger.js';
import { seal } from '../../src/sealing.js';
import { verifyCertificate } from '../../src/verify-certificate.js';
import { certificateFor, useLedgers } from './fixture.js';

const ALPHABET = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_';

describe('certificates and sealing', () => {
  const ledgers = useLedgers();
  let ledger: Ledger;
  let other: Ledger;
  let stranger: Ledger;

  before(async () => {
    const made = await ledgers.create();
    ledger = made.ledger;
    other = await made.another();
    stranger = (await ledgers.create()).ledger;
  });

  async function running(request: string) {
    await ledger.vault.create(request);
    await ledger.vault.put(request, 'subject', 'ann');
    await ledger.requests.claim(request, [request]);
    const tombstone = {
      request,
      subject: 'customer',
      erasedAt: new Date().toISOString(),
      identifiers: { id: [request] },
    };
    return { tombstone, destroyScope: request };
  }

  it('issues once however many try, and ends the request with it', async () => {
    const options = await running('a');
    const issued = await Promise.all(
      [ledger, other, ledger, other].map(({ certificates }, n) =>
        certificates.issue({ ...certificateFor('a'), mapDigest: `try ${n}` }, options),
      ),
    );
    assert.deepEqual(new Set(issued), new Set([await ledger.certificates.get('a')]));
    assert.equal(await ledger.vault.get('a', 'subject'), undefined);
    assert.equal(await ledger.requests.claim('next', ['a']), undefined);
    assert.equal((await ledger.tombstones.matching(['a'])).length, 1);
    assert.equal((await ledger.audit.list({ request: 'a' })).items.length, 1);

    const second = await ledger.certificates.issue(certificateFor('a', 2));
    assert.deepEqual([await ledger.certificates.get('a'), await ledger.certificates.get('a', 1)], [second, issued[0]]);
    assert.deepEqual(
      (await ledger.certificates.revisions('a')).map(({ revision }) => revision),
      [1, 2],
    );
  });

  it('does none of it when the last step fails', async () => {
    await assert.rejects(ledger.certificates.issue({ ...certificateFor('b'), issuedAt: 'never' }, await running('b')));
    await ledger.vault.put('b', 'more', 1);
    assert.equal(await ledger.vault.get('b', 'subject'), 'ann');
    assert.equal(await ledger.requests.claim('next', ['b']), 'b');
    assert.equal(await ledger.tombstones.get('b'), undefined);
    await ledger.audit.append({ event: 'later' });
    assert.deepEqual((await ledger.audit.verify()).problems, []);
  });

  it('verifies with a plain JOSE library, and offline from a JWK or JWKS as people save them', async () => {
    const jws = await ledger.certificates.issue(certificateFor('c'));
    const jwks = ledger.keys.publicKeys();
    const { protectedHeader, payload } = await compactVerify(jws, createLocalJWKSet(jwks));
    assert.equal(protectedHeader.kid, await calculateJwkThumbprint(jwks.keys[0]!));
    assert.equal(JSON.parse(Buffer.from(payload).toString()).auditHead, (await ledger.audit.head()).hash);
    assert.doesNotMatch(JSON.stringify([jwks, ledger.keys.sealingPublicKey()]), /"d"/);
    const both = { keys: [...stranger.keys.publicKeys().keys, ...jwks.keys] };
    for (const key of [jwks, jwks.keys[0]!, both, `\uFEFF${JSON.stringify(jwks)}\r\n`]) {
      assert.equal((await verifyCertificate(`\uFEFF${jws}\r\n`, key)).valid, true);
    }
    assert.equal((await verifyCertificate(jws, stranger.keys.publicKeys())).valid, false);
    assert.equal((await verifyCertificate(ledger.keys.sign(certificateFor()), jwks)).valid, false);
    for (const key of ['', 'null', '{}', ledger.keys.sealingPublicKey()]) {
      await assert.rejects(verifyCertificate(jws, key), /efface keys public/);
    }
  });

  it('fails when any one character changes, the spare bits of the last included', async () => {
    const jws = await ledger.certificates.issue(certificateFor());
    const keys = ledger.keys.publicKeys();
    for (const [index, character] of [...jws].entries()) {
      const last = index === jws.length - 1 || jws[index + 1] === '.';
      const replacements = last ? [...`${ALPHABET}= +/`] : [ALPHABET[ALPHABET.indexOf(character) ^ 1] ?? 'A'];
      for (const replacement of replacements.filter((one) => one !== character)) {
        const changed = jws.slice(0, index) + replacement + jws.slice(index + 1);
        assert.equal((await verifyCertificate(changed, keys)).valid, false, `character ${index}`);
      }
    }
  });

  it('unseals only what was sealed to it', async () => {
    const sealed = await seal({ email: 'ann@example.org' }, JSON.stringify(ledger.keys.sealingPublicKey()));
    assert.equal(sealed.split('.').length, 5);
    assert.deepEqual(await other.keys.unseal(sealed), { email: 'ann@example.org' });
    await assert.rejects(stranger.keys.unseal(sealed), /another deployment/);
    await assert.rejects(seal({}, ledger.keys.publicKeys()), /X25519/);
  });
});
