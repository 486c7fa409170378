import assert from 'node:assert/strict';
import { newWebhookSecret } from '../../src/stores/processors/standard-webhooks.js';
import { type Stub, stub } from '../processors/stub.js';
import { startApi, type TestApi } from '../support/api.js';
import { eventually } from '../support/eventually.js';
import { useVariable } from '../webhooks/loopback.js';
import { openShop, type Shop, shopMap } from '../workflow/shop.js';

const FORM = { 'content-type': 'application/x-www-form-urlencoded' };

describe("processors' answers", () => {
  let shop: Shop;
  let api: TestApi;
  let mailer: Stub;
  before(async function () {
    mailer = await stub(() => ({ status: 202 }));
    const stores = {
      mailer: { type: 'webhook', url: mailer.url, secret: newWebhookSecret(), send: ['user.email'] },
      paper: { type: 'manual', role: 'the archivist' },
    };
    shop = await openShop(this, { map: shopMap({ stores }) });
    api = await startApi(shop);
  });
  useVariable('EFFACE_PUBLIC_URL', () => api.url);
  after(async () => {
    await api?.stop();
    await shop?.stop();
  });

  async function waiting() {
    const user = await shop.addUser();
    const id = await shop.request({ id: user.id }, { grace: '0' });
    await shop.until(id, ({ stores }) => stores.mailer?.state === 'waiting' && stores.paper?.state === 'waiting');
    const { callbackUrl } = mailer.seen.find(({ json }) => json.data.request === id)!.json.data;
    return { id, user, path: new URL(callbackUrl).pathname };
  }

  it('lists open tasks, asks on a page, and certifies who said what', async () => {
    const { id, user, path } = await waiting();
    const operator = await api.session('operator');
    const tasks = async () =>
      (await operator.get('/v1/tasks')).body.items
        .filter(({ request }) => request === id)
        .map(({ store, role }) => [store, role]);
    await eventually(async () =>
      assert.deepEqual(await tasks(), [
        ['mailer', undefined],
        ['paper', 'the archivist'],
      ]),
    );

    const page = await api.anonymous.get(path);
    assert.match(page.text, /<form method="post"><button name="status" value="erased">/);
    assert.ok(!page.text.includes(user.email));
    assert.ok(!(await shop.events(id)).includes('processor_answered'));
    assert.match((await api.anonymous.post(path, 'status=erased&by=The+Director', FORM)).text, /Thank you/);
    await eventually(async () => assert.deepEqual(await tasks(), [['paper', 'the archivist']]));

    assert.equal((await operator.post(`/v1/erasures/${id}/attest`, { store: 'db' })).status, 409);
    assert.equal((await operator.post(`/v1/erasures/${id}/attest`, { store: 'paper' })).status, 204);
    await shop.client.wait(id);
    const attested = (await shop.certificate(id)).stores.filter(({ outcome }) => outcome === 'attested');
    assert.deepEqual(Object.fromEntries(attested.map(({ store, by }) => [store, by])), {
      mailer: 'mailer',
      paper: operator.email,
    });
    assert.deepEqual((await api.anonymous.post(path, { status: 'erased' })).body, { open: false });
    assert.match((await api.anonymous.get(path)).text, /Nothing more to do/);
  });

  it('takes a token for its own request and processor only, and blocks on a refusal until a waiver', async () => {
    const [own, other] = [await waiting(), await waiting()];
    const part = (text: string) => Buffer.from(text).toString('base64url');
    for (const path of [
      own.path.replace(part(own.id), part(other.id)),
      own.path.replace(part('mailer'), part('paper')),
      own.path.slice(0, -1),
    ]) {
      assert.equal((await api.anonymous.post(path, { status: 'erased' })).status, 404);
      assert.equal((await api.anonymous.get(path)).status, 404);
    }
    assert.equal((await api.anonymous.post(own.path, { status: 'maybe' })).status, 400);
    assert.equal((await api.anonymous.post(`${own.path}/opendsr`, { request_status: 'completed' })).status, 403);

    assert.deepEqual((await api.anonymous.post(own.path, { status: 'refused' })).body, { open: true });
    await shop.until(own.id, 'blocked');
    assert.equal((await shop.client.status(other.id)).stores.mailer.state, 'waiting');
    const officer = await api.session('privacy_officer');
    assert.equal((await officer.post(`/v1/erasures/${own.id}/waive`, { reason: 'Kept by law' })).status, 200);
    await officer.post(`/v1/erasures/${own.id}/attest`, { store: 'paper' });
    await shop.until(own.id, 'completed');
    const { outcome, by } = (await shop.certificate(own.id)).stores.find(({ store }) => store === 'mailer')!;
    assert.deepEqual([outcome, by], ['waived', officer.email]);
  });
});
