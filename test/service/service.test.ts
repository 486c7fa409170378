import assert from 'node:assert/strict';
import { generateKeyPairSync } from 'node:crypto';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { checkServices } from '../../src/cli/check-services.js';
import { startChild } from '../../src/dev/child.js';
import { parseMap } from '../../src/map/load.js';
import { generateServiceKey, type Service, serviceActivities } from '../../src/service.js';
import { freePort, LOOPBACK, tempFolder, uniqueName } from '../servers/kit.js';
import { eventually } from '../support/eventually.js';
import { PROJECT } from '../support/shared.js';
import { codesOf, openShop, type Shop, shopMap } from '../workflow/shop.js';
import { startServiceWorker } from './workers.js';

const { publicKey, privateKey } = generateServiceKey();
const clean = { erase: async () => {}, verify: async () => ({ remaining: 0 }) };

describe("another team's service", () => {
  let shop: Shop;
  let taskQueue: string;
  let stop: (() => Promise<void>) | undefined;
  const mapWith = (support = {}) =>
    shopMap({ stores: { support: { type: 'service', taskQueue, publicKey, send: ['user.email'], ...support } } });
  const parsed = (support = {}) => parseMap(JSON.stringify(mapWith(support)), 'efface.yml', { DB_URL: shop.url });
  const serve = async (service: Partial<Service>) => {
    stop = await startServiceWorker(shop, taskQueue, serviceActivities({ privateKey, ...clean, ...service }));
  };
  const reportOf = async (id: string) => (await shop.certificate(id)).stores.find(({ store }) => store === 'support')!;

  /** Every history and pending failure of the request and of its calls, with payloads as text. */
  async function traces(id: string): Promise<string> {
    const found: unknown[] = [];
    for await (const { workflowId, runId } of shop.temporal.workflow.list({
      query: `WorkflowId STARTS_WITH "${id}"`,
    })) {
      const handle = shop.temporal.workflow.getHandle(workflowId, runId);
      found.push(await Promise.all([handle.fetchHistory(), handle.describe()]).catch(() => 'deleted'));
    }
    const decoded = (text: string) => Buffer.from(text, 'base64').toString();
    return JSON.stringify(found, (name, value) =>
      name === 'data' && typeof value === 'string' ? decoded(value) : value,
    );
  }

  before(async function () {
    shop = await openShop(this);
  });
  beforeEach(() => {
    taskQueue = uniqueName();
    shop.writeMap(mapWith());
  });
  afterEach(async () => {
    await stop?.();
    stop = undefined;
  });
  after(() => shop?.stop());

  it('is told the values, while history gets neither them, nor its errors, nor in the end the seal', async () => {
    const { id: user, email } = await shop.addUser();
    const heard: unknown[] = [];
    let broken = true;
    await serve({
      async erase({ values, subject }) {
        heard.push([subject, values]);
        if (broken) throw new TypeError(`Cannot erase ${email}`);
        return { counts: { tickets: 2 }, erased: email } as any;
      },
    });
    const id = await shop.request({ id: user }, { grace: '0' });
    const meanwhile = await eventually(async () => {
      const text = await traces(id);
      return text.includes('threw TypeError') && text;
    });
    assert.ok(String(meanwhile).includes('\\"sealed\\":\\"eyJ') && !String(meanwhile).includes(email));
    broken = false;
    await shop.until(id, 'completed');
    assert.deepEqual(heard[0], ['user', { 'user.email': [email] }]);
    const { outcome, counts } = await reportOf(id);
    assert.deepEqual([outcome, counts], ['attested', { tickets: 2 }]);
    await eventually(async () => {
      const text = await traces(id);
      assert.ok(text.includes('tickets') && !text.includes('\\"sealed\\":\\"eyJ') && !text.includes(email));
    });
  });

  it('blocks while the service keeps finding data, and starts over on retry', async () => {
    let remaining = 4;
    await serve({ verify: async () => ({ remaining }) });
    const blocked = await shop.erase('user', { id: (await shop.addUser()).id });
    assert.deepEqual(codesOf(blocked), ['still_present']);
    remaining = 0;
    await shop.client.retry(blocked.id);
    await shop.until(blocked.id, 'completed');
  });

  it('does not take a missing count for zero', async () => {
    stop = await startServiceWorker(shop, taskQueue, { erase: async () => {}, verify: async () => 'ok' });
    assert.deepEqual(codesOf(await shop.erase('user', { id: (await shop.addUser()).id })), ['bad_answer']);
  });

  it('blocks on a key that the service lacks, and goes on with one of its several', async () => {
    const pem = { format: 'pem' } as const;
    const next = generateKeyPairSync('x25519', {
      publicKeyEncoding: { type: 'spki', ...pem },
      privateKeyEncoding: { type: 'pkcs8', ...pem },
    });
    await serve({ privateKey: [generateServiceKey().privateKey, next.privateKey] });
    const blocked = await shop.erase('user', { id: (await shop.addUser()).id });
    assert.deepEqual(codesOf(blocked), ['service_refused']);
    shop.writeMap(mapWith({ publicKey: next.publicKey }));
    await shop.client.retry(blocked.id);
    await shop.until(blocked.id, 'completed');
  });

  it('refuses a private key in the map, without quoting it', () => {
    assert.throws(
      () => parsed({ publicKey: privateKey }),
      ({ message }) => /public half/.test(message) && !message.includes(JSON.parse(privateKey).d),
    );
  });

  it('is looked for by check', async () => {
    const found = async (environment) =>
      Object.values(await checkServices(parsed(), environment)).map((list) => list.map(({ code }) => code));
    assert.deepEqual(await found({}), [[], ['not_checked']]);
    assert.deepEqual(await found({ TEMPORAL_ADDRESS: `${LOOPBACK}:${await freePort()}` }), [['store_unreachable'], []]);
    assert.deepEqual(await found(shop.variables), [['no_worker'], []]);
    await serve({});
    await eventually(async () => assert.deepEqual(await found(shop.variables), [[], []]));
  });

  it('runs the example', async () => {
    const [example, folder] = [join(PROJECT, 'examples/service'), tempFolder('service')];
    const tickets = join(folder, 'tickets.json');
    copyFileSync(join(example, 'tickets.json'), tickets);
    // The package's name would lead to the last build, not to the source.
    const source = readFileSync(join(example, 'worker.mjs'), 'utf8');
    writeFileSync(
      join(folder, 'worker.mjs'),
      source.replace('efface/service', pathToFileURL(join(PROJECT, 'src/service.ts')).href),
    );
    const env = {
      ...shop.variables,
      TICKETS_FILE: tickets,
      SUPPORT_TASK_QUEUE: taskQueue,
      SUPPORT_PRIVATE_KEY: privateKey,
    };
    stop = startChild(process.execPath, ['--import', 'tsx', join(folder, 'worker.mjs')], { cwd: PROJECT, env }).stop;
    const map = mapWith({ send: ['customer.id'] });
    shop.writeMap({ ...map, subjects: { customer: map.subjects.user } });
    const { id } = await shop.erase('customer', { id: 1 });
    assert.deepEqual((await reportOf(id)).counts, { tickets: 2 });
    assert.deepEqual(
      JSON.parse(readFileSync(tickets, 'utf8')).map(({ customer }) => customer),
      ['10'],
    );
  });
});
