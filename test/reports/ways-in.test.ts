import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { certificateFor } from '../ledger/fixture.js';
import { startApi, type TestApi } from '../support/api.js';
import { efface } from '../support/cli.js';
import { tempFolder } from '../support/temp-folder.js';
import { openShop, type Shop } from '../workflow/shop.js';

describe('reports and PDFs, through the API and the command line', function () {
  this.timeout(600_000);
  const period = 'from=2026-03-01&to=2026-03-31';
  let shop: Shop;
  let api: TestApi;

  before(async function () {
    shop = await openShop(this, { worker: false });
    api = await startApi(shop);
    for (const [id, subject] of [
      ['korean', '고객'],
      ['arabic', 'عميل'],
    ] as const) {
      await shop.ledger.requests.open({ id, subject, askedFingerprint: id, receivedAt: new Date('2026-03-01') });
      await shop.ledger.requests.save(id, { state: 'completed', status: {}, sequence: 1 });
      await shop.ledger.certificates.issue({ ...certificateFor(id), subject: { kind: subject, fingerprint: 'f1' } });
    }
    await shop.ledger.requests.open({
      id: 'open',
      subject: 'tenant',
      askedFingerprint: '',
      receivedAt: new Date('2026-03-02'),
    });
  });
  after(async () => {
    await api?.stop();
    await shop?.stop();
  });

  it('counts only the kinds of subject that the caller may see', async () => {
    const limited = await api.token([{ role: 'auditor' }, { role: 'auditor', deny: true, subjects: ['tenant'] }]);
    assert.equal((await limited.get(`/v1/reports/period?${period}`)).body.received, 2);
    assert.equal((await limited.get('/v1/reports/overview')).body.open, 0);
    const { text, headers } = await limited.get(`/v1/reports/period.csv?${period}&view=requests`);
    assert.match(headers.get('content-type')!, /^text\/csv/);
    assert.deepEqual([text.includes('고객'), text.includes('tenant')], [true, false]);
  });

  it('refuses a backward period, and a PDF that cannot be made', async () => {
    const auditor = await api.token('auditor');
    const refusal = async (path: string) => {
      const { status, body } = await auditor.get(path);
      return `${status} ${body.code}`;
    };
    assert.equal(await refusal('/v1/reports/period.csv?from=2026-03-02&to=2026-03-01&view=requests'), '400 invalid');
    assert.equal(await refusal('/v1/erasures/arabic/certificate.pdf'), '422 unprintable');
    assert.equal(await refusal('/v1/erasures/open/certificate.pdf'), '404 no_certificate');
  });

  it('writes them from the built command', async () => {
    const [env, file] = [shop.variables, join(tempFolder('pdf'), 'certificate.pdf')];
    const [written, refused, report] = await Promise.all([
      efface(['certificate', 'korean', '--format', 'pdf', '--out', file], { env }),
      efface(['certificate', 'arabic', '--format', 'pdf'], { env }),
      efface(['report', '--from', '2026-03-01', '--to', '2026-03-31'], { env }),
    ]);
    assert.equal(written.code, 0, written.stderr);
    assert.match(readFileSync(file, 'latin1'), /^%PDF-.*NotoSansKR/s);
    assert.deepEqual([refused.code, refused.stdout], [2, '']);
    assert.match(refused.stderr, /U\+0639.*Use the JWS/s);
    assert.match(report.stdout, /"requests","received",3\r\n/);
  });
});
