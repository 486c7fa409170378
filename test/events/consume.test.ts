import assert from 'node:assert/strict';
import { encodeEvent } from '../../src/events/message.js';
import { requestingThrough } from '../../src/events/request-event.js';
import { brokers } from '../support/brokers.js';
import { spawnEfface } from '../support/cli.js';
import { openShop, type Shop, shopMap } from '../workflow/shop.js';

describe('efface consume', () => {
  let shop: Shop;
  before(async function () {
    shop = await openShop(this, { map: shopMap({ policy: { grace: 0 } }) });
  });
  after(() => shop?.stop());

  for (const [name, newTopic] of Object.entries(brokers)) {
    it(`makes one request of an event from ${name}, however often it comes`, async function () {
      const topic = await newTopic(this);
      const { id, email } = await shop.addUser();
      const database = await shop.watch();
      const receivedAt = new Date(Date.now() - 86_400_000);
      const event = { eventId: '1', subject: 'user', identifiers: { email }, receivedAt };
      const sameIdFromAnotherSender = { ...event, identifiers: { email: `nobody-${id}@example.com` } };
      const unusable = { ...event, identifiers: { [email]: email } };
      await topic.publish(...[unusable, event, event, sameIdFromAnotherSender].map(encodeEvent));

      const consumer = spawnEfface([...topic.args, '--json'], {
        cwd: shop.folder,
        env: { ...shop.variables, ...topic.env },
      });
      await consumer.shows(/(\{.*\n){4}/);
      const { code, stdout, stderr } = await consumer.stop();
      await topic.close();
      assert.deepEqual([code, (stdout + stderr).includes('@example')], [0, false]);
      const requests = stdout
        .trim()
        .split('\n')
        .flatMap((line) => JSON.parse(line).request ?? []);
      assert.deepEqual([requests.length, new Set(requests).size], [3, 2]);
      for (const request of requests) {
        const status = await shop.client.wait(request);
        assert.deepEqual([status.state, status.receivedAt], ['completed', receivedAt.toISOString()]);
      }
      await database.onlyErased(id);
    });
  }

  it('asks a person before an old event loses its grace, unless its sender may expedite', async () => {
    shop.writeMap(shopMap({ policy: { grace: '14d' } }));
    const send = ({ id }, daysAgo: number, mayExpedite = false) => {
      const receivedAt = new Date(Date.now() - daysAgo * 86_400_000);
      const request = requestingThrough(shop.operations, { source: 'kafka:in', mayExpedite });
      return request({ eventId: 'old', subject: 'user', identifiers: { id: String(id) }, receivedAt });
    };
    const [late, trusted, recent] = [await shop.addUser(), await shop.addUser(), await shop.addUser()];
    const database = await shop.watch();
    const waiting = await shop.until(await send(late, 40), 'awaiting_approval');
    assert.ok(Date.parse(waiting.deadline!) < Date.now());
    await shop.client.wait(await send(trusted, 40, true));
    await database.onlyErased(trusted.id);
    await shop.client.approve(waiting.id, { by: 'ann' });
    assert.equal((await shop.client.wait(waiting.id)).state, 'completed');
    await shop.until(await send(recent, 20), 'grace');
  });
});
