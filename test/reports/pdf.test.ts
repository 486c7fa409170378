import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { CertificatePayload, StoreReport } from '../../src/certificate.js';
import { certificatePdf } from '../../src/reports/certificate-pdf.js';
import { UnprintableError } from '../../src/reports/pdf/unprintable.js';
import { verdictOf } from '../../src/reports/wording.js';
import { skip } from '../support/skip.js';
import { tempFolder } from '../support/temp-folder.js';

const at = '2026-03-04T10:00:00.000Z';
const erased: StoreReport = {
  store: 'shop',
  type: 'postgres',
  outcome: 'erased',
  counts: { deleted: 1204, anonymized: 3, shared: 0 },
  method: 'delete and anonymize',
  verified: 'Read back by key and by every link',
  at,
};
const waived = (reason: string): StoreReport => ({
  ...{ store: 'mailer', type: 'webhook', outcome: 'waived', counts: {}, method: 'none', verified: 'Not verified', at },
  by: 'dana@example.com',
  reason,
});

function certificateOf(stores: StoreReport[], rest: Partial<CertificatePayload> = {}): CertificatePayload {
  return {
    version: 1,
    request: 'er-7f3a9c1e52d84b06',
    revision: 1,
    final: stores.every(({ outcome }) => ['erased', 'attested', 'notified'].includes(outcome)),
    subject: { kind: 'customer', fingerprint: 'f'.repeat(64) },
    regulation: 'gdpr',
    receivedAt: '2026-02-18T23:30:00.000Z',
    deadline: '2026-03-18T23:30:00.000Z',
    issuedAt: at,
    mapDigest: 'a'.repeat(64),
    auditHead: 'b'.repeat(64),
    sweep: 'clean',
    notCovered: [],
    stores,
    ...rest,
  };
}

const jwsOf = (payload: object) =>
  [{ alg: 'EdDSA', kid: 'key-1' }, payload, 'signature']
    .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
    .join('.');

async function rendered(payload: CertificatePayload) {
  const folder = tempFolder('pdf');
  const file = join(folder, 'certificate.pdf');
  writeFileSync(file, await certificatePdf(jwsOf(payload)));
  const text = execFileSync('pdftotext', ['-layout', file, '-'], { encoding: 'utf8' });
  return { folder, file, text: text.replace(/\s+/g, ' ') };
}

describe('the certificate as a PDF', () => {
  before(function () {
    if (spawnSync('pdftotext', ['-v']).error) skip(this, 'poppler-utils is not installed');
  });

  it('tells each outcome and each gap in words, and carries the JWS', async () => {
    const kept: StoreReport = {
      ...erased,
      store: 'billing',
      outcome: 'retained',
      until: '2036-01-31',
      basis: 'Tax law',
    };
    const notCovered = [{ code: 'undecided_table', store: 'shop', table: 'notes' }];
    const payload = certificateOf([erased, kept, waived('<b>Contract ended</b> (1) \\')], { notCovered });
    const { folder, file, text } = await rendered(payload);
    for (const words of [
      'Erasure carried out, with exceptions',
      '18 February 2026',
      '1,204 deleted, 3 made anonymous',
      'Until 31 January 2036 Basis Tax law',
      'Waived by dana@example.com Reason <b>Contract ended</b> (1) \\',
      'shop › notes: No decision',
    ])
      assert.ok(text.includes(words), `${words} is not in: ${text}`);
    execFileSync('pdfdetach', ['-saveall', '-o', folder, file]);
    assert.equal(readFileSync(join(folder, 'certificate.jws'), 'utf8'), jwsOf(payload));
  });

  it('shows other scripts, and Korean whether composed or not', async () => {
    const samples = [
      '개인정보 보호법 똠',
      '個人情報の削除',
      '个人信息删除',
      'Удаление',
      'Διαγραφή',
      'Xóa dữ liệu',
      'Łódź',
      'ลบ',
    ];
    const { text } = await rendered(certificateOf(samples.map((sample) => waived(sample.normalize('NFD')))));
    for (const sample of samples) assert.ok(text.replaceAll(' ', '').includes(sample.replaceAll(' ', '')), sample);
  });

  it('refuses text that it cannot show', async () => {
    for (const [reason, point] of [
      ['محذوف', '0645'],
      ['נמחק', '05E0'],
      ['a\u0007', '0007'],
      ['\u{10FFFD}', '10FFFD'],
    ]) {
      await assert.rejects(
        certificatePdf(jwsOf(certificateOf([waived(reason!)]))),
        (error: Error) => error instanceof UnprintableError && error.message.includes(`U+${point}`),
      );
    }
  });

  it('loses nothing of many stores or of a word longer than a line', async () => {
    const stores = Array.from({ length: 30 }, (_, n) => ({ ...erased, store: `store-${n}` }));
    const { text } = await rendered(certificateOf([...stores, waived('Z'.repeat(1000))]));
    for (const { store } of stores) assert.ok(text.includes(`${store} (postgres)`));
    assert.equal(text.match(/Z/g)?.length, 1000);
    assert.match(text, /Page 5 of \d/);
  });

  it('says "complete" only when nothing is unconfirmed or left out', () => {
    const headline = (...given: Parameters<typeof certificateOf>) => verdictOf(certificateOf(...given)).headline;
    assert.equal(headline([erased]), 'Erasure complete');
    assert.match(headline([erased, { ...erased, outcome: 'notified' }]), /not confirmed everywhere/);
    assert.match(headline([erased], { notCovered: [{ code: 'residue_found' }] }), /not confirmed everywhere/);
    assert.match(headline([erased, waived('no')]), /with exceptions/);
  });
});
