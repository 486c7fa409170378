import assert from 'node:assert/strict';
import { Webhook } from 'standardwebhooks';
import { type Answer, stub } from '../processors/stub.js';
import { startApi, type TestApi } from '../support/api.js';
import { eventually } from '../support/eventually.js';
import { openShop, type Shop } from '../workflow/shop.js';
import { allowLoopback } from './loopback.js';

const hour = (fromNow: number) => new Date(Date.now() + fromNow * 3_600_000).toISOString().slice(11, 16);

describe('webhooks out', () => {
  let shop: Shop;
  let api: TestApi;
  let admin: Awaited<ReturnType<TestApi['token']>>;
  allowLoopback();
  before(async function () {
    shop = await openShop(this, { skipsTime: true });
    const alerts = { denials: 3, reveals: 2, erasures: 2, usualHours: { from: hour(6), to: hour(12) } };
    api = await startApi(shop, { settings: { alerts } });
    admin = await api.token('admin');
  });
  afterEach(() => shop?.ledger.prisma.webhook.deleteMany());
  after(async () => {
    await api?.stop();
    await shop?.stop();
  });

  async function subscribe(events: string[], answer: () => Answer = () => ({})) {
    const receiver = await stub(answer);
    const { body } = await admin.post('/v1/webhooks', { url: `${receiver.url}/hook`, events });
    const path = `/v1/webhooks/${body.id}`;
    const deliveries = async () => (await admin.get(`${path}/deliveries`)).body.items;
    return {
      ...{ receiver, path, deliveries, secret: body.secret as string },
      test: async () => (await admin.post(`${path}/test`)).body.id,
      types: () => receiver.seen.map(({ json }) => json.type).sort(),
      latest: (state: string, attempts: number) =>
        eventually(async () => {
          const [delivery] = await deliveries();
          assert.deepEqual([delivery.state, delivery.attempts.length], [state, attempts]);
          return delivery;
        }),
    };
  }

  it('signs the events that were asked for, with no identifier and no free text', async () => {
    const [all, some] = [await subscribe(['erasure.*']), await subscribe(['erasure.completed'])];
    const user = await shop.addUser();
    const { id } = (await admin.post('/v1/erasures', { subject: 'user', identifiers: { email: user.email } })).body;
    await shop.until(id, 'grace');
    await admin.post(`/v1/erasures/${id}/expedite`, { reason: 'Person Number2 insists' });
    await eventually(() =>
      ['expedited', 'grace', 'completed'].every((type) => all.types().includes(`erasure.${type}`)),
    );
    await some.latest('delivered', 1);
    const [{ body, headers }, ...more] = some.receiver.seen;
    const { type, data } = new Webhook(some.secret).verify(body, headers) as any;
    assert.deepEqual([type, data.request, data.revision, data.final, more], ['erasure.completed', id, 1, true, []]);
    assert.doesNotMatch(JSON.stringify(all.receiver.seen), /example\.com|Number/);
    assert.ok(!(await admin.get('/v1/webhooks')).text.includes(some.secret));
  });

  it('tries again under one id, heeds Retry-After, gives up after ten tries, and can be retried', async () => {
    let answer: Answer = { status: 429, headers: { 'retry-after': '3600' } };
    const hook = await subscribe(['webhook.test'], () => answer);
    const id = await hook.test();
    await hook.latest('pending', 1);
    await shop.skip('50m');
    assert.equal(hook.receiver.seen.length, 1);
    answer = { status: 500 };
    await shop.skip('4d');
    await hook.latest('failed', 10);
    answer = {};
    await admin.post(`${hook.path}/deliveries/${id}/retry`);
    await hook.latest('delivered', 11);
    assert.deepEqual([...new Set(hook.receiver.seen.map(({ headers }) => headers['webhook-id']))], [id]);
  });

  it('wakes a delivery that is waiting, and sends it to the URL as it is now', async () => {
    const hook = await subscribe(['webhook.test'], () => ({ status: 503, headers: { 'retry-after': '7200' } }));
    const id = await hook.test();
    await hook.latest('pending', 1);
    const mended = await stub();
    assert.equal((await admin.patch(hook.path, { url: mended.url, ifVersion: 1 })).body.version, 2);
    assert.equal((await admin.patch(hook.path, { enabled: false, ifVersion: 1 })).body.current.url, mended.url);
    await admin.post(`${hook.path}/deliveries/${id}/retry`);
    await hook.latest('delivered', 2);
    assert.equal(mended.seen.length, 1);
  });

  it('signs with both secrets while one replaces the other', async () => {
    const hook = await subscribe(['webhook.test']);
    const rotate = async (overlap?: string) =>
      (await admin.post(`${hook.path}/rotate-secret`, { overlap })).body.secret;
    const verifier = async () => {
      await hook.test();
      await hook.latest('delivered', 1);
      const { body, headers } = hook.receiver.seen.at(-1)!;
      return (secret: string) => new Webhook(secret).verify(body, headers);
    };
    const second = await rotate();
    [hook.secret, second].forEach(await verifier());
    const third = await rotate('0');
    const verify = await verifier();
    verify(third);
    assert.throws(() => verify(second));
  });

  it('stops at 410, and once deleted is gone', async () => {
    const hook = await subscribe(['*'], () => ({ status: 410 }));
    await hook.test();
    await hook.latest('failed', 1);
    assert.equal((await admin.post(`${hook.path}/test`)).body.code, 'disabled');
    assert.deepEqual([(await admin.delete(hook.path)).status, (await admin.get(hook.path)).status], [204, 404]);
  });

  it('refuses a URL on loopback where the operator has not allowed it, when made and when changed', async () => {
    const hook = await subscribe(['webhook.test']);
    const strict = await startApi(shop, { reach: { allowed: [], resolve: async () => ['127.0.0.1'] } });
    const operator = await strict.token('operator');
    const url = hook.receiver.url.replace('127.0.0.1', 'hooks.test');
    const replies = [
      await operator.post('/v1/webhooks', { url, events: ['*'] }),
      await operator.patch(hook.path, { url }),
    ];
    await strict.stop();
    for (const { body } of replies) assert.deepEqual([body.code, body.errors[0].field], ['private_address', 'url']);
  });

  it('raises each anomaly once, and names no one', async () => {
    const hook = await subscribe(['access.*']);
    const officer = await api.session('privacy_officer');
    const request = async () =>
      (await officer.post('/v1/erasures', { subject: 'user', identifiers: { id: (await shop.addUser()).id } })).body.id;
    const [id] = [await request(), await request(), await request()];
    await shop.until(id, 'grace');
    for (let time = 0; time < 5; time++) {
      await officer.get('/v1/people');
      await officer.post(`/v1/erasures/${id}/reveal`, { reason: 'Checking' });
    }
    const expected = ['denial_burst', 'odd_hours', 'reveal_burst', 'unusual_volume'].map((name) => `access.${name}`);
    assert.deepEqual((await hook.deliveries()).map(({ type }) => type).sort(), expected);
    await eventually(() => assert.deepEqual(hook.types(), expected));
    for (const { json, body } of hook.receiver.seen)
      assert.deepEqual([json.data.principal, body.includes('@')], [officer.id, false]);
  });
});
