import assert from 'node:assert/strict';
import { mkdirSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { Agent, fetch } from 'undici';
import { loadSettings } from '../../src/api/settings.js';
import { issue } from '../processors/authority.js';
import { caller, PASSWORD, startApi, type TestApi } from '../support/api.js';
import { eventually } from '../support/eventually.js';
import { tempFolder } from '../support/temp-folder.js';
import { openShop, type Shop } from '../workflow/shop.js';

describe('the server', () => {
  let shop: Shop;
  let api: TestApi;
  before(async function () {
    shop = await openShop(this, { worker: false });
  });
  afterEach(() => api?.stop());
  after(() => shop?.stop());

  /** Announces a body and never sends it. */
  function announce(path: string, bytes: number, headers: Record<string, string>) {
    const call = request(api.url + path, {
      method: 'POST',
      agent: false,
      headers: { ...headers, 'content-type': 'text/csv', 'content-length': bytes },
    });
    const status = new Promise((done) => call.on('response', ({ statusCode }) => done(statusCode)).on('error', done));
    call.flushHeaders();
    return { status, abandon: () => call.destroy() };
  }

  it('listens on loopback, and serves the console under a strict policy with nothing beside it', async () => {
    const folder = tempFolder('console');
    const consoleFolder = join(folder, 'public');
    mkdirSync(join(consoleFolder, 'assets'), { recursive: true });
    for (const file of ['public/index.html', 'public/assets/app-1.js', 'beside.txt'])
      writeFileSync(join(folder, file), file);
    api = await startApi(shop, { consoleFolder });
    assert.match(api.url, /^http:\/\/127\.0\.0\.1:/);
    assert.deepEqual((await api.anonymous.get('/health')).body, { status: 'ok', ledger: true, temporal: true });
    for (const path of ['/', '/requests/erasure-1?tab=stores', '/requests/id.with.dots']) {
      const { status, text, headers } = await api.anonymous.get(path);
      assert.deepEqual([status, text, headers.get('cache-control')], [200, 'public/index.html', 'no-cache']);
      assert.match(
        headers.get('content-security-policy')!,
        /^default-src 'none'; script-src 'self';.*frame-ancestors 'none'/,
      );
    }
    assert.match((await api.anonymous.get('/assets/app-1.js')).headers.get('cache-control')!, /immutable/);
    for (const path of ['/assets/gone.js', '/v1/nothing', '/..%2fbeside.txt', '/assets/..%2f..%2fbeside.txt'])
      assert.equal((await api.anonymous.get(path)).body.code, 'no_route', path);
  });

  it('takes in and lists a request with no worker up, and still tells a reused key', async () => {
    api = await startApi(shop);
    const service = await api.token('requester');
    const send = (id: number) =>
      service.post('/v1/erasures', { subject: 'user', identifiers: { id } }, { 'idempotency-key': 'k' });
    const { id } = (await send(1)).body;
    assert.deepEqual([(await send(1)).body.id, (await send(2)).status], [id, 422]);
    assert.deepEqual(
      (await service.get('/v1/erasures')).body.items.map((item) => [item.id, item.state]),
      [[id, 'received']],
    );
  });

  it('gives holds, people, sessions, tokens and webhooks whole, or by page with none lost or repeated', async () => {
    api = await startApi(shop);
    const { prisma, holds } = shop.ledger;
    for (const name of ['c', 'a', 'e', 'b', 'd']) {
      await Promise.all([api.session('auditor'), api.token('auditor')]);
      await holds.place({ subject: 'user', fingerprints: [name], reason: name, by: 'test' });
      await holds.place({ subject: 'vendor', fingerprints: [name], reason: name, by: 'test' });
      const hook = { id: `hook-${name}`, url: 'https://hooks.example', description: '', secret: '', createdBy: 'test' };
      await prisma.webhook.create({ data: { ...hook, events: [], createdAt: new Date(0) } });
    }
    const admin = await api.token('admin');
    const ids = ({ items }) => items.map(({ id }) => id);
    async function walk(who: typeof admin, list: string, between = async (_page: any): Promise<unknown> => 0) {
      const pages: string[][] = [];
      for (let cursor = ''; cursor !== undefined; ) {
        const { body } = await who.get(`/v1/${list}?limit=2&cursor=${cursor}`);
        pages.push(ids(body));
        await between(body);
        cursor = body.next;
      }
      assert.ok(pages.length > 2 && pages.slice(0, -1).every(({ length }) => length === 2), list);
      return pages.flat();
    }
    for (const list of ['holds', 'people', 'sessions', 'tokens', 'webhooks']) {
      const { body: whole } = await admin.get(`/v1/${list}`);
      assert.deepEqual([await walk(admin, list), whole.next], [ids(whole), undefined], list);
      assert.match((await admin.get(`/v1/${list}?cursor=nonsense`)).body.detail, /first page/);
    }
    assert.equal((await walk(await api.token([{ role: 'auditor', subjects: ['vendor'] }]), 'holds')).length, 5);
    const deleting = (page) => prisma.webhook.deleteMany({ where: { id: { in: ids(page) } } });
    assert.deepEqual(await walk(admin, 'webhooks', deleting), ['hook-a', 'hook-b', 'hook-c', 'hook-d', 'hook-e']);
  });

  it('refuses a stranger, a large body and one upload too many before the body comes', async () => {
    api = await startApi(shop, { settings: { limits: { uploads: 1 } } });
    const admin = await api.token('admin');
    const list = '/v1/lists/preview?subject=user';
    assert.equal(await announce(list, 1000, {}).status, 401);
    assert.equal(await announce('/v1/erasures', 64 * 1024 + 1, admin.headers).status, 413);
    assert.equal(await announce('/v1/callbacks/x', 16 * 1024 + 1, {}).status, 413);
    assert.equal(await announce(list, 64 * 1024 * 1024 + 1, admin.headers).status, 413);
    await eventually(async () => (await admin.post(list, 'id\n1\n')).status === 200);
    const slow = [announce(list, 1000, admin.headers), announce(list, 1000, admin.headers)];
    assert.equal(await Promise.race(slow.map(({ status }) => status)), 429);
    for (const { abandon } of slow) abandon();
    await eventually(async () => (await admin.post(list, 'id\n1\n')).status === 200);
  });

  it('limits calls by credential and by address', async () => {
    api = await startApi(shop, { settings: { limits: { perCaller: 2, perAddress: 4 } } });
    const [busy, calm] = [await api.token('auditor'), await api.token('auditor')];
    const replies: Awaited<ReturnType<typeof busy.get>>[] = [];
    for (const who of [busy, busy, busy, calm, calm]) replies.push(await who.get('/v1/session'));
    assert.deepEqual(
      replies.map(({ status }) => status),
      [200, 200, 429, 200, 429],
    );
    assert.ok(Number(replies[2].headers.get('retry-after')) >= 1);
  });

  it('serves TLS, and with an authority takes only its clients, who still need a token', async () => {
    const authority = issue('authority', { ca: true });
    const [own, client, stranger] = [
      issue('efface.test', { issuer: authority }),
      issue('client', { issuer: authority }),
      issue('client'),
    ];
    const tls = { cert: own.file, key: own.keyFile };
    const get = async (path: string, holder?: typeof client) => {
      const dispatcher = new Agent({
        connect: {
          ca: authority.pem,
          servername: 'efface.test',
          checkServerIdentity: () => undefined,
          cert: holder?.pem,
          key: holder?.key,
        },
      });
      return (await fetch(api.url + path, { dispatcher }).catch(() => undefined))?.status;
    };
    api = await startApi(shop, { settings: { tls } });
    assert.equal(await get('/health'), 200);
    await api.stop();
    api = await startApi(shop, { settings: { tls: { ...tls, clientCa: authority.file } } });
    const statuses = [
      await get('/health', client),
      await get('/v1/map', client),
      await get('/health'),
      await get('/health', stranger),
    ];
    assert.deepEqual(statuses, [200, 401, undefined, undefined]);
    await assert.rejects(startApi(shop, { settings: { tls: { ...tls, key: client.keyFile } } }), /not a pair/);
  });

  it('behind HTTPS, binds its cookie to its own host', async () => {
    api = await startApi(shop, { settings: { publicUrl: 'https://efface.example/' } });
    const { email, headers: plain } = await api.session('auditor', { password: true });
    const { headers } = await api.anonymous.post(
      '/v1/sign-in',
      { email, password: PASSWORD },
      { origin: 'https://efface.example' },
    );
    assert.match(headers.get('set-cookie')!, /^__Host-efface_session=.*; Secure/);
    assert.ok(headers.has('strict-transport-security'));
    assert.equal((await caller(api.url, plain).get('/v1/session')).status, 401);
  });
});

describe("the server's settings", () => {
  const load = (content: string | Buffer, environment = {}) => {
    const file = join(tempFolder('settings'), 'server.yml');
    writeFileSync(file, content);
    return loadSettings(file, environment);
  };
  const text = 'oidc:\n  issuer: https://id.example\n  clientId: efface\n  clientSecret: ${SECRET}\n';

  it('read the same however the file was saved', async () => {
    const clean = await load(text, { SECRET: 'a: #b' });
    assert.equal(clean.oidc?.clientSecret, 'a: #b');
    assert.equal((await load('limits:\n  uploads: ${N}', { N: '7' })).limits.uploads, 7);
    for (const saved of [`\ufeff${text.replaceAll('\n', '\r\n')}`, Buffer.from(`\ufeff${text}`, 'utf16le')])
      assert.deepEqual(await load(saved, { SECRET: 'a: #b' }), clean);
  });

  it('are refused by key, and no value is quoted', async () => {
    await assert.rejects(load(text), /SECRET is not set/);
    await assert.rejects(load(''), /is empty/);
    await assert.rejects(load(text.replace('https', 'http'), { SECRET: 'x' }), /oidc.issuer: Use https/);
    await assert.rejects(load('roles: { admin: { network: [] } }'), /roles.admin.network: There is no such field/);
    await assert.rejects(
      load('a: "hunter2\nb: 1'),
      ({ message }) => /not valid YAML/.test(message) && !message.includes('hunter2'),
    );
  });
});
