import assert from 'node:assert/strict';
import { Webhook } from 'standardwebhooks';
import { PassingError } from '../../src/errors.js';
import { retryAfterMs } from '../../src/stores/processors/exchange.js';
import { newWebhookSecret } from '../../src/stores/processors/standard-webhooks.js';
import { DAY, errand, mapWith, PUBLIC_URL, SECRET, START, TOKEN, withPublicUrl } from './errand.js';
import { type Answer, stub } from './stub.js';

async function webhook(answer: Answer, config = {}, values?: Record<string, string[]>) {
  const vendor = await stub(() => answer);
  return { vendor, run: await errand({ type: 'webhook', url: `${vendor.url}/in`, secret: SECRET, ...config }, values) };
}

describe('a webhook processor', () => {
  withPublicUrl();

  it("is signed so that the standard's own library accepts it, with each secret", async () => {
    const next = newWebhookSecret();
    const values = { 'customer.email': ['Zoë"@example.org', 'zoë"@example.org'], 'customer.phone': ['555-0100'] };
    const { vendor, run } = await webhook({}, { secret: [SECRET, next], send: ['customer.email'] }, values);
    await run.finish();
    const { body, headers } = vendor.seen[0]!;
    const { type, data } = new Webhook(SECRET).verify(body, headers) as any;
    assert.deepEqual([type, data.values], ['erasure.requested', { 'customer.email': ['zoë"@example.org'] }]);
    assert.equal(data.callbackUrl, `${PUBLIC_URL}/v1/callbacks/${TOKEN}`);
    assert.ok(new Webhook(next).verify(body, headers));
    assert.throws(() => new Webhook(newWebhookSecret()).verify(body, headers));
    assert.throws(() => new Webhook(SECRET).verify(`${body} `, headers));
  });

  for (const [answer, config, expected] of [
    [{ body: { status: 'erased' } }, {}, 'attested'],
    [{ status: 204 }, {}, 'notified'],
    [{ body: '<html>Welcome</html>' }, {}, 'notified'],
    [{ status: 204 }, { success: 'attested' }, 'attested'],
    [{ body: { status: 'queued' } }, { success: 'attested' }, 'notified'],
    [{ body: { status: 'refused', why: 'ann@example.org owes us' } }, {}, 'processor_refused'],
    [{ status: 400, body: 'Who is ann@example.org?' }, {}, 'processor_rejected'],
    [{ status: 307, headers: { location: '/elsewhere' } }, {}, 'processor_rejected'],
    [{ status: 401 }, {}, 'access_denied'],
    [{ status: 404 }, {}, 'not_found'],
    [{ status: 410 }, {}, 'processor_rejected'],
  ] as const) {
    it(`takes ${JSON.stringify({ ...answer, ...config })} as ${expected}`, async () => {
      const { vendor, run } = await webhook(answer, config);
      const end = await run.finish();
      assert.equal(end.outcome ?? end.code, expected);
      assert.equal(vendor.seen.length, 1);
    });
  }

  it('refuses a reply of unbounded size', async () => {
    const { run } = await webhook({ body: 'x'.repeat(5_000_000) });
    assert.equal((await run.finish()).code, 'unreadable_reply');
  });

  it('waits after 202, and is attested by the callback or by a person', async () => {
    const { run } = await webhook({ status: 202 });
    assert.equal((await run.step()).kind, 'wait');
    assert.equal((await run.step({ status: 'erased' })).report.by, 'vendor');
    assert.equal((await run.step({ status: 'erased', by: 'dana' })).report.by, 'dana');
  });

  it('reminds with new ids, escalates, and starts again on retry', async () => {
    const { vendor, run } = await webhook({ status: 202 });
    assert.equal((await run.finish()).code, 'processor_overdue');
    assert.equal(run.day(), 10);
    assert.deepEqual(
      vendor.seen.map(({ json }) => json.data.reminder),
      [0, 1, 2, 3],
    );
    assert.equal((await run.finish()).code, 'processor_overdue');
    assert.equal(run.day(), 20);
    assert.equal(new Set(vendor.seen.map(({ headers }) => headers['webhook-id'])).size, 8);
  });

  it('sends nothing when woken early, and asks again after a refusal is retried', async () => {
    const { vendor, run } = await webhook({ status: 202 });
    await run.step();
    run.task.now = START;
    await run.step();
    assert.equal(vendor.seen.length, 1);
    run.task.now = START;
    assert.equal((await run.step({ status: 'refused' })).problem.code, 'processor_refused');
    await run.step();
    assert.notEqual(vendor.seen[1]!.headers['webhook-id'], vendor.seen[0]!.headers['webhook-id']);
  });

  it('escalates at the legal deadline where that comes first, in tens of waits at most', async () => {
    const { run } = await webhook({ status: 202 }, { within: '1y', remindEvery: '1s' });
    run.task.deadline = new Date(START.getTime() + 5 * DAY);
    assert.equal((await run.finish()).code, 'processor_overdue');
    assert.deepEqual([run.day(), run.waits], [5, 30]);
  });

  it('heeds Retry-After under one id, and escalates a processor that stays down', async () => {
    const { vendor, run } = await webhook({ status: 429, headers: { 'retry-after': '120' }, body: 'ann@example.org' });
    assert.equal((await run.step()).until - START.getTime(), 120_000);
    await assert.rejects(
      run.step(),
      (error) => error instanceof PassingError && error.retryAfterMs === 120_000 && !/ann/.test(error.message),
    );
    assert.equal(vendor.seen[1]!.headers['webhook-id'], vendor.seen[0]!.headers['webhook-id']);
    await vendor.close();
    await assert.rejects(run.step(), /ECONNREFUSED/);
    run.task.now = new Date(START.getTime() + 10 * DAY);
    assert.equal((await run.step()).problem.code, 'processor_overdue');
  });

  it('goes on waiting when only a reminder fails', async () => {
    const { vendor, run } = await webhook({ status: 202 });
    await run.step();
    vendor.answer = () => ({ status: 503 });
    assert.match((await run.step()).note, /reminder did not get through/);
  });

  it('reads Retry-After as a date, and ignores nonsense', () => {
    const date = 'Mon, 01 Mar 2027 00:00:00 GMT';
    assert.equal(retryAfterMs(new Headers({ date, 'retry-after': 'Mon, 01 Mar 2027 00:01:00 GMT' })), 60_000);
    for (const text of ['soon', '-5', '0', ''])
      assert.equal(retryAfterMs(new Headers({ 'retry-after': text })), undefined);
  });

  it('says when it needs a public URL', async () => {
    const { run } = await webhook({ status: 202 }, { callback: true });
    assert.deepEqual(await run.store.check(), []);
    delete process.env.EFFACE_PUBLIC_URL;
    assert.equal((await run.store.check())[0].code, 'missing_public_url');
    assert.equal((await run.finish()).code, 'missing_public_url');
  });

  it('refuses a weak secret without showing it', () => {
    const vendor = { type: 'webhook', url: 'http://127.0.0.1:1', secret: 'hunter2', send: ['customer.email'] };
    assert.throws(
      () => mapWith({ vendor }),
      ({ message }: Error) => /whsec_/.test(message) && !/hunter2/.test(message),
    );
  });
});
