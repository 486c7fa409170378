import assert from 'node:assert/strict';
import { type Mailbox, startMailbox } from '../servers/smtp.js';
import { effaceJson } from '../support/cli.js';
import { eventually } from '../support/eventually.js';
import { codesOf, openShop, type Shop, shopMap } from '../workflow/shop.js';
import { SECRET, withPublicUrl } from './errand.js';
import { type Stub, stub } from './stub.js';

describe('processors, in real requests', () => {
  let shop: Shop;
  let vendor: Stub;
  let mailbox: Mailbox;
  withPublicUrl();

  const send = ['user.email'];
  const mail = () => ({ smtp: mailbox.url, from: 'privacy@shop.test' });
  const webhook = (path = '') => ({ type: 'webhook', url: vendor.url + path, secret: SECRET, send });
  const waiting = (id: string, store: string) => shop.until(id, ({ stores }) => stores[store]?.state === 'waiting');
  const outcomes = async (id: string) =>
    Object.fromEntries(
      (await shop.certificate(id)).stores.map(({ store, outcome, by }) => [
        store,
        by ? `${outcome} by ${by}` : outcome,
      ]),
    );

  async function begin(stores: object, rest = {}) {
    shop.writeMap({ ...shopMap({ stores }), ...rest });
    await eventually(() => shop.site.use(async ({ map }) => Object.keys(stores).every((name) => name in map.stores)));
    const user = await shop.addUser();
    const database = await shop.watch();
    const id = await shop.request({ email: user.email }, { grace: '0' });
    await eventually(() => vendor.seen.length > 0);
    return { user, database, id };
  }

  function callBack(text: string, status: 'erased' | 'refused') {
    const { request, store } = shop.operations.readCallbackToken(/callbacks\/([\w.-]+)/.exec(text)![1]!)!;
    return shop.client.answer(request, { store, answer: { status } });
  }

  beforeEach(async () => {
    [vendor, mailbox] = await Promise.all([stub(() => ({ status: 202 })), startMailbox()]);
  });

  describe('on the real clock', () => {
    before(async function () {
      shop = await openShop(this);
    });
    after(() => shop?.stop());

    it('hold up no local erasure, and are each certified as what they said', async () => {
      const answers = { '/slow': { status: 202 }, '/silent': { status: 204 }, '/down': { status: 503 } };
      vendor.answer = ({ path }) => answers[path];
      const { id, user, database } = await begin(
        {
          slow: webhook('/slow'),
          silent: webhook('/silent'),
          down: webhook('/down'),
          agency: { type: 'email', ...mail(), to: 'dpo@agency.test', send },
          paper: { type: 'manual', role: 'archivist', send: ['user.id'] },
        },
        { notify: { ...mail(), certificateTo: send } },
      );
      await shop.until(id, ({ stores }) => stores.db?.state === 'done');
      await database.onlyErased(user.id);
      for (const store of ['slow', 'agency', 'paper']) await waiting(id, store);
      await shop.until(id, (status) => codesOf(status).includes('unreachable'));

      answers['/down'] = { body: { status: 'erased' } } as any;
      await callBack(vendor.seen.find(({ path }) => path === '/slow')!.body, 'erased');
      await callBack(mailbox.received[0]!.text!, 'erased');
      const shown = await effaceJson(['task', id, 'paper'], { cwd: shop.folder, env: shop.variables });
      assert.deepEqual([shown.role, shown.values], ['archivist', { 'user.id': [String(user.id)] }]);
      assert.ok((await shop.events(id)).includes('task_shown'));
      await shop.operations.attest(id, 'paper', 'dana');
      assert.equal((await shop.client.wait(id)).state, 'completed');
      assert.deepEqual(await outcomes(id), {
        db: 'erased',
        slow: 'attested by slow',
        silent: 'notified',
        down: 'attested by down',
        agency: 'attested by agency',
        paper: 'attested by dana',
      });
      const { recipients, attachments } = mailbox.received.at(-1)!;
      assert.deepEqual(
        [recipients, Buffer.from(attachments[0]!.content as ArrayBuffer).toString()],
        [[user.email], await shop.ledger.certificates.get(id)],
      );
    });

    it('block on a refusal, ask again on retry, and hear a callback that outruns the reply', async () => {
      const { id } = await begin({ fussy: webhook() });
      await waiting(id, 'fussy');
      await callBack(vendor.seen[0]!.body, 'refused');
      assert.deepEqual(codesOf(await shop.until(id, 'blocked')), ['processor_refused']);
      vendor.answer = ({ body }) => callBack(body, 'erased').then(() => ({ status: 202 }));
      await shop.client.retry(id);
      await shop.until(id, 'completed');
      assert.equal(vendor.seen.length, 2);
    });
  });

  describe('as the days pass', () => {
    before(async function () {
      shop = await openShop(this, { skipsTime: true });
    });
    after(() => shop?.stop());

    it('are reminded, escalated at their deadline, and still heard afterwards', async () => {
      const { id, user, database } = await begin({ late: { ...webhook(), within: '7d' } });
      await shop.until(id, 'awaiting_others');
      await database.onlyErased(user.id);
      await waiting(id, 'late');
      await shop.skip('6.5 days');
      assert.deepEqual(
        vendor.seen.map(({ json }) => json.data.reminder),
        [0, 1, 2],
      );
      assert.equal((await shop.client.status(id)).state, 'awaiting_others');
      await shop.skip('1 day');
      assert.deepEqual(codesOf(await shop.until(id, 'blocked')), ['processor_overdue']);
      await callBack(vendor.seen[0]!.body, 'erased');
      await shop.until(id, 'completed');
      assert.equal((await outcomes(id)).late, 'attested by late');
    });

    it('are left alone for as long as Retry-After says', async () => {
      vendor.answer = () => (vendor.seen.length > 2 ? {} : { status: 429, headers: { 'retry-after': '3600' } });
      const { id } = await begin({ busy: webhook() });
      await waiting(id, 'busy');
      await shop.skip('90 minutes');
      assert.equal(vendor.seen.length, 2);
      await shop.skip('1 hour');
      await shop.until(id, 'completed');
    });

    it('are polled until their job is done', async () => {
      let overallStatus = 'RUNNING';
      vendor.answer = () => ({ body: { data: { regulateId: 'r1', regulation: { overallStatus } } } });
      const { id } = await begin({
        segment: { type: 'http', preset: 'segment', url: vendor.url, token: 'key', send: ['user.id'] },
      });
      await waiting(id, 'segment');
      await shop.skip('3 days');
      assert.equal((await shop.client.status(id)).state, 'awaiting_others');
      overallStatus = 'FINISHED';
      await shop.skip('1 day');
      await shop.until(id, 'completed');
      assert.equal((await outcomes(id)).segment, 'attested by segment');
      assert.deepEqual(new Set(vendor.calls().slice(1)), new Set(['GET /regulations/r1']));
    });
  });
});
