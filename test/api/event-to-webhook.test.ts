import assert from 'node:assert/strict';
import { Webhook } from 'standardwebhooks';
import { encodeEvent } from '../../src/events/message.js';
import { newWebhookSecret } from '../../src/stores/processors/standard-webhooks.js';
import { verifyCertificate } from '../../src/verify-certificate.js';
import { type Stub, stub } from '../processors/stub.js';
import { caller } from '../support/api.js';
import { brokers } from '../support/brokers.js';
import { effaceJson, spawnEfface } from '../support/cli.js';
import { eventually } from '../support/eventually.js';
import { openShop, type Shop, shopMap } from '../workflow/shop.js';

describe('from an event to a delivered webhook, through the built commands', function () {
  this.timeout(300_000);
  const started: ReturnType<typeof spawnEfface>[] = [];
  let shop: Shop;
  let processor: Stub;
  let env: Record<string, string>;

  const start = (args: string[], more = {}) => {
    started.push(spawnEfface(args, { cwd: shop.folder, env: { ...env, ...more } }));
    return started.at(-1)!;
  };

  before(async function () {
    processor = await stub(() => ({ status: 202 }));
    const mailer = { type: 'webhook', url: processor.url, secret: newWebhookSecret(), send: ['user.email'] };
    shop = await openShop(this, { map: shopMap({ policy: { grace: 0 }, stores: { mailer } }), worker: false });
    env = { ...shop.variables, EFFACE_WEBHOOK_ALLOW: '127.0.0.1', EFFACE_LOG_LEVEL: 'info' };
  });
  after(async () => {
    await Promise.all(started.map((program) => program.stop('SIGKILL')));
    await shop?.stop();
  });

  it('comes from each broker, past a slow processor and a killed worker, to a certificate', async function () {
    const server = start(['serve', '--port', '0']);
    const [token, topics] = await Promise.all([
      effaceJson(['tokens', 'create', 'ops', '--role', 'operator'], { env }),
      Promise.all(Object.values(brokers).map((newTopic) => newTopic(this))),
    ]);
    const [, url] = await server.shows(/Console +(\S+)\n/);
    assert.match((await server.shows(/First admin.* (\S+)\n/))[1], /\/welcome#[\w-]{43}$/);
    env.EFFACE_PUBLIC_URL = url;
    const operator = caller(url, { authorization: `Bearer ${token.secret}` });
    const subscriber = await stub();
    const { secret } = (await operator.post('/v1/webhooks', { url: subscriber.url, events: ['erasure.completed'] }))
      .body;

    const users = [await shop.addUser(), await shop.addUser()];
    const watched = await shop.watch();
    const doomed = start(['worker']);
    for (const [at, topic] of topics.entries()) {
      await topic.publish(encodeEvent({ eventId: `e${at}`, subject: 'user', identifiers: { email: users[at].email } }));
      start(topic.args, topic.env);
    }
    const told = () => [...new Map(processor.seen.map(({ json }) => [json.data.request, json.data])).values()];
    await eventually(() => told().length === 2, { timeoutMs: 200_000 });
    await doomed.stop('SIGKILL');
    // Temporal would hold each next task for the dead worker for ten seconds.
    for (const { request: workflowId } of told())
      await shop.temporal.workflowService.resetStickyTaskQueue({
        namespace: shop.namespace,
        execution: { workflowId },
      });

    // The processor answers while no worker is up.
    for (const { callbackUrl } of told())
      assert.deepEqual((await caller(callbackUrl).post('', { status: 'erased' })).body, { open: true });
    assert.equal(subscriber.seen.length, 0);
    start(['worker']);
    await eventually(() => subscriber.seen.length === 2, { timeoutMs: 200_000 });

    const keys = (await operator.get('/.well-known/jwks.json')).text;
    const delivered = subscriber.seen.map(
      ({ body, headers }) => (new Webhook(secret).verify(body, headers) as any).data.request,
    );
    assert.deepEqual(
      delivered.sort(),
      told()
        .map(({ request }) => request)
        .sort(),
    );
    for (const id of delivered) {
      const verified = await verifyCertificate((await operator.get(`/v1/erasures/${id}/certificate`)).body.jws, keys);
      assert.ok(verified.valid);
      assert.deepEqual(verified.payload.stores.map(({ store, outcome }) => `${store} ${outcome}`).sort(), [
        'db erased',
        'mailer attested',
      ]);
    }
    const changes = Object.entries(await watched.since()).map(([table, { removed, added }]) => [
      table,
      removed.map(({ id }) => Number(id)).sort(),
      added,
    ]);
    assert.deepEqual(changes.sort(), [
      ['orders', [201, 202, 301, 302], []],
      ['users', [2, 3], []],
    ]);

    await operator.get(`/v1/erasures/${users[0].email}?email=${users[0].email}`);
    assert.equal((await effaceJson(['tokens', 'revoke', token.id], { env })).state, 'revoked');
    assert.equal((await operator.get('/v1/erasures')).status, 401);
    const { code, stderr } = await server.stop();
    assert.deepEqual([code, stderr.includes('"route":"/v1/callbacks/:token"')], [0, true]);
    const output = started.map(({ seen }) => seen.stdout + seen.stderr).join();
    for (const hidden of ['@example.com', token.secret, told()[0].callbackUrl.split('.').at(-1)])
      assert.ok(!output.includes(hidden), hidden);
    await Promise.all(topics.map((topic) => topic.close()));
  });
});
