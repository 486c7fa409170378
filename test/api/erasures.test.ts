import assert from 'node:assert/strict';
import { compactVerify, createLocalJWKSet } from 'jose';
import { startApi, type TestApi, totpCode } from '../support/api.js';
import { effaceJson } from '../support/cli.js';
import { eventually } from '../support/eventually.js';
import { openShop, type Shop, shopMap } from '../workflow/shop.js';

describe('requests through the API', () => {
  let shop: Shop;
  let api: TestApi;
  let officer: Awaited<ReturnType<TestApi['session']>>;
  let service: Awaited<ReturnType<TestApi['token']>>;

  before(async function () {
    const map = shopMap({
      policy: { approval: 'required' },
      subjects: { vendor: { store: 'db', table: 'vendors', identifiers: { id: 'id' } } },
      tables: { vendors: { erase: 'delete' } },
    });
    shop = await openShop(this, {
      map,
      sql: 'create table vendors (id int primary key); insert into vendors values (1); create table notes (text text)',
    });
    const heldBy = { 'token:desk': ['Ann@staff.example'], 'token:robot': ['ann@staff.example'] };
    api = await startApi(shop, { temporalUiUrl: 'http://127.0.0.1:8233', settings: { heldBy } });
    [officer, service] = [await api.session('privacy_officer'), await api.token('requester')];
  });
  after(async () => {
    await api?.stop();
    await shop?.stop();
  });

  async function awaitingApproval(who: Pick<typeof service, 'post'> = service) {
    const user = await shop.addUser();
    const { status, body } = await who.post('/v1/erasures', { subject: 'user', identifiers: { email: user.email } });
    assert.equal(status, 202, body.detail);
    await shop.until(body.id, 'awaiting_approval');
    return { user, id: body.id as string, path: `/v1/erasures/${body.id}` };
  }

  it('takes a request to a certificate that the public keys verify, and erases no one else', async () => {
    const { user, id, path } = await awaitingApproval();
    const watched = await shop.watch();
    const plan = await service.post('/v1/plans', { subject: 'user', identifiers: { id: user.id } });
    assert.deepEqual([plan.body.found, plan.body.tree[0].children[0].counts], [true, { delete: 2 }]);
    assert.deepEqual((await officer.get(`${path}/plan`)).body, plan.body);
    const inTerminal = await effaceJson(['status', id, '--plan'], { cwd: shop.folder, env: shop.variables });
    assert.deepEqual(inTerminal, { exit: 0, ...plan.body });
    assert.equal((await (await api.token('requester')).get(`${path}/plan`)).body.code, 'forbidden');
    const { body: seen } = await officer.get(path);
    assert.deepEqual(seen.allowed, ['cancel', 'approve', 'expedite', 'extend', 'reveal']);
    assert.deepEqual((await service.get(path)).body.allowed, ['cancel']);
    assert.equal(seen.requestedBy, `token:${service.name}`);
    assert.equal(seen.temporalUrl, `http://127.0.0.1:8233/namespaces/${shop.namespace}/workflows/${id}`);
    assert.equal((await service.get(`${path}/certificate`)).body.code, 'no_certificate');

    assert.equal((await officer.post(`${path}/approve`, { ifVersion: seen.version })).body.approvedBy, officer.email);
    await officer.post(`${path}/expedite`);
    await shop.client.wait(id);
    await watched.onlyErased(user.id);
    assert.equal((await officer.get(`${path}/plan`)).body.code, 'no_plan');

    const { body: certificate } = await service.get(`${path}/certificate`);
    const keys = createLocalJWKSet((await api.anonymous.get('/.well-known/jwks.json')).body);
    assert.equal(JSON.parse(Buffer.from((await compactVerify(certificate.jws, keys)).payload).toString()).request, id);
    assert.deepEqual(
      (await service.get(`${path}/certificates`)).body.items.map(({ revision }) => revision),
      [1],
    );
    const timeline = (await service.get(`${path}/timeline`)).body.items;
    assert.equal(timeline.find(({ event }) => event === 'approved').actor, officer.email);
    assert.deepEqual((await officer.get(`${path}/identifiers`)).body, { identifiers: {} });
    assert.equal((await officer.post(`${path}/reveal`, { reason: 'Too late' })).status, 410);
    const anchors = [certificate.jws, (await officer.get('/v1/audit/head')).body.jws];
    assert.equal((await officer.post('/v1/audit/verify', { anchors })).body.ok, true);
  });

  it('gives one request for one key, to each caller their own, and refuses the key for someone else', async () => {
    const [first, second] = [await shop.addUser(), await shop.addUser()];
    const send = (who, { id }) =>
      who.post('/v1/erasures', { subject: 'user', identifiers: { id } }, { 'idempotency-key': 'ticket-7' });
    const made = await send(service, first);
    assert.equal(made.headers.get('location'), `/v1/erasures/${made.body.id}`);
    const again = await send(service, first);
    assert.deepEqual([again.status, again.body], [202, { id: made.body.id, created: false }]);
    assert.equal((await send(service, second)).body.code, 'idempotency_conflict');
    const others = await send(await api.token('requester'), second);
    assert.deepEqual([others.body.created, others.body.id === made.body.id], [true, false]);
  });

  it('tells what is wrong by field, as RFC 9457, and repeats nothing that was sent', async () => {
    const secret = 'ann@private.example';
    for (const [body, field] of [
      [{ identifiers: { email: secret } }, 'subject'],
      [{ subject: secret, identifiers: { email: secret } }, 'subject'],
      [{ subject: 'usr', identifiers: { email: secret } }, 'subject'],
      [{ subject: 'user', identifiers: { [secret]: 'x' } }, 'identifiers.?'],
      [{ subject: 'user', identifiers: { phone: secret } }, 'identifiers'],
      [{ subject: 'user', identifiers: {} }, 'identifiers'],
      [{ subject: 'user', identifiers: { email: ' ' } }, 'identifiers.email'],
      [{ subject: 'user', identifiers: { email: `${secret}\0` } }, 'identifiers.email'],
      [{ subject: 'user', identifiers: { id: 2 ** 60 } }, 'identifiers.id'],
      [{ subject: 'user', identifiers: { id: 1 }, requestedBy: secret }, 'requestedBy'],
      [{ subject: 'user', identifiers: { id: 1 }, grace: secret }, 'grace'],
      [{ subject: 'user', identifiers: { id: 1 }, receivedAt: '2999-01-01' }, 'receivedAt'],
      [{ subject: 'user', identifiers: { id: 1 }, receivedAt: '0000-01-01' }, 'receivedAt'],
    ] as const) {
      const reply = await service.post('/v1/erasures', body);
      assert.deepEqual([reply.status, reply.body.status, reply.body.errors?.[0].field], [400, 400, field], reply.text);
      assert.match(reply.headers.get('content-type')!, /^application\/problem\+json/);
      assert.doesNotMatch(reply.text, /private/);
    }
    for (const reply of [
      await service.post('/v1/erasures', `{"email": ${secret}}`, { 'content-type': 'application/json' }),
      await service.post('/v1/erasures', secret),
      await service.get(`/v1/erasures/${secret}`),
      await service.get(`/v1/erasures/${secret}%zz`),
      await service.get(`/v1/${secret}`),
      await service.get(`/v1/erasures?${secret}=1`),
    ]) {
      assert.ok([400, 404, 415].includes(reply.body.status), reply.text);
      assert.doesNotMatch(reply.text, /private/);
    }
  });

  it('treats a shorter grace, by any road, as expediting', async () => {
    const { id } = await shop.addUser();
    const send = (who, terms) => who.post('/v1/erasures', { subject: 'user', identifiers: { id }, ...terms });
    assert.equal((await send(service, { grace: '0' })).body.code, 'forbidden');
    assert.equal((await send(service, { receivedAt: '2001-01-01' })).body.code, 'forbidden');
    const stale = await api.session('privacy_officer', { steppedUp: false });
    assert.equal((await send(stale, { grace: '1d' })).body.code, 'step_up_required');
    assert.equal((await send(service, { grace: '20d' })).status, 202);
    assert.equal((await send(officer, { grace: 0 })).status, 202);
  });

  it('lets no one approve their own request, in the console or with their token', async () => {
    const token = await api.token('privacy_officer', { owner: officer.email });
    const [inConsole, withToken] = [await awaitingApproval(officer), await awaitingApproval(token)];
    const code = { 'efface-code': totpCode(officer.totpSecret) };
    assert.equal((await token.post(`${inConsole.path}/approve`, {}, code)).body.code, 'own_request');
    assert.equal((await officer.post(`${withToken.path}/approve`)).body.code, 'own_request');
    assert.equal((await officer.post(`${withToken.path}/approve`, { by: 'someone else' })).status, 400);
    const bulk = await officer.post('/v1/decisions/approve', { requests: [{ id: inConsole.id }] });
    assert.equal(bulk.body.results[0].error.code, 'own_request');
    for (const { path } of [inConsole, withToken]) assert.equal((await officer.get(path)).body.approvedBy, undefined);
  });

  it("nor through a service's token that they hold, in either direction", async () => {
    const ann = await api.session('privacy_officer', { email: 'ann@staff.example' });
    const desk = await api.token('requester', { name: 'desk' });
    const robot = await api.token('privacy_officer', { name: 'robot' });
    const [byDesk, byAnn] = [await awaitingApproval(desk), await awaitingApproval(ann)];
    for (const [who, { path }] of [
      [ann, byDesk],
      [robot, byDesk],
      [robot, byAnn],
    ] as const) {
      assert.ok(!(await who.get(path)).body.allowed.includes('approve'));
      assert.equal((await who.post(`${path}/approve`)).body.code, 'own_request');
    }
    assert.equal((await officer.post(`${byDesk.path}/approve`)).status, 200);
  });

  it('nor their own erasure, of which they are not recorded as the requester', async () => {
    const { email } = await shop.addUser();
    const self = await api.session('privacy_officer', { email });
    const { id } = (await self.post('/v1/erasures', { subject: 'user', identifiers: { email } })).body;
    assert.equal((await shop.until(id, 'awaiting_approval')).requestedBy, 'the subject');
    api.api.settings.heldBy['token:theirs'] = [email];
    for (const who of [self, await api.token('privacy_officer', { name: 'theirs' })])
      assert.equal((await who.post(`/v1/erasures/${id}/approve`)).body.code, 'own_request');
    assert.equal((await officer.post(`/v1/erasures/${id}/approve`)).status, 200);
  });

  it('shows the second of two people what the first did', async () => {
    const { path } = await awaitingApproval();
    const { version } = (await officer.get(path)).body;
    await officer.post(`${path}/approve`, { ifVersion: version });
    const late = await service.post(`${path}/cancel`, { ifVersion: version });
    assert.deepEqual([late.status, late.body.code, late.body.current.approvedBy], [409, 'outdated', officer.email]);
    assert.equal((await officer.post(`${path}/retry`)).body.code, 'refused');
  });

  it('decides in bulk, with a result for each', async () => {
    const [mine, theirs] = [await awaitingApproval(), await awaitingApproval(officer)];
    const requests = [{ id: mine.id }, { id: theirs.id }, { id: 'erasure-none' }];
    const { results } = (await service.post('/v1/decisions/cancel', { requests, reason: 'Withdrawn' })).body;
    assert.deepEqual(
      results.map(({ ok, error }) => error?.code ?? ok),
      [true, 'forbidden', 'not_found'],
    );
    await shop.until(mine.id, 'cancelled');
    assert.equal((await shop.client.status(theirs.id)).state, 'awaiting_approval');
  });

  it('masks identifiers, and reveals them for a reason that it records without them', async () => {
    const { user, id, path } = await awaitingApproval();
    assert.deepEqual((await service.get(`${path}/identifiers`)).body.identifiers, {
      id: ['•••'],
      email: ['p•••@•••.com'],
    });
    assert.equal((await officer.post(`${path}/reveal`, { reason: ' ' })).body.errors[0].field, 'reason');
    const revealed = await officer.post(`${path}/reveal`, { name: 'email', reason: `<b>${user.email}</b> called` });
    assert.deepEqual(revealed.body.identifiers, { email: [user.email] });
    const [entry] = (await officer.get(`/v1/audit?request=${id}&event=revealed`)).body.items;
    assert.deepEqual(
      [entry.actor, entry.detail],
      [officer.email, { reason: '<b>[the subject]</b> called', names: ['email'] }],
    );
    assert.ok(!(await officer.get('/v1/audit?limit=500')).text.includes(user.email));
  });

  it('lists by page, filter and the start of an id', async () => {
    const lister = await api.token('requester');
    const made = [await awaitingApproval(lister), await awaitingApproval(lister), await awaitingApproval(lister)];
    const [a, b, c] = made.map(({ id }) => id);
    const ids = async (query, who: Pick<typeof lister, 'get'> = lister) =>
      (await who.get(`/v1/erasures?${query}`)).body.items.map(({ id }) => id);
    const { next } = (await lister.get('/v1/erasures?limit=2')).body;
    assert.deepEqual([await ids('limit=2'), await ids(`limit=2&cursor=${next}`)], [[c, b], [a]]);
    assert.deepEqual(await ids(`search=${b.slice(8, 20)}&state=`, officer), [b]);
    assert.deepEqual(await ids('search=%25', officer), []);
    await eventually(async () =>
      assert.deepEqual(await ids('state=blocked,awaiting_approval&dueBefore=2999-01-01'), [c, b, a]),
    );
    for (const query of ['state=completed', 'subject=vendor', 'receivedBefore=2001-01-01', 'dueBefore=2001-01-01'])
      assert.deepEqual(await ids(query), [], query);
    assert.equal((await service.get(made[0].path)).status, 403);
  });

  it('keeps to the kinds of subject that a grant names, and lets a deny win', async () => {
    const vendor = (await officer.post('/v1/erasures', { subject: 'vendor', identifiers: { id: 1 } })).body.id;
    const hold = (await officer.post('/v1/holds', { subject: 'vendor', identifiers: { id: 1 }, reason: 'Case 4' }))
      .body;
    const { path } = await awaitingApproval();
    for (const grants of [
      [{ role: 'privacy_officer', subjects: ['user'] }],
      [{ role: 'admin' }, { role: 'admin', deny: true, subjects: ['vendor'] }],
    ] as any) {
      const limited = await api.token(grants);
      assert.equal((await limited.get(path)).status, 200);
      assert.deepEqual(
        [...new Set((await limited.get('/v1/erasures')).body.items.map(({ subject }) => subject))],
        ['user'],
      );
      assert.deepEqual((await limited.get('/v1/subjects')).body.items, [
        { kind: 'user', identifiers: ['id', 'email'] },
      ]);
      assert.deepEqual((await limited.get('/v1/holds')).body.items, []);
      for (const reply of [
        await limited.get(`/v1/erasures/${vendor}`),
        await limited.post(`/v1/erasures/${vendor}/cancel`),
        await limited.post('/v1/erasures', { subject: 'vendor', identifiers: { id: 1 } }),
        await limited.post('/v1/lists?subject=vendor', 'id\n1\n'),
        await limited.post(`/v1/holds/${hold.id}/release`),
        await limited.get('/v1/audit'),
      ])
        assert.equal(reply.body.code, 'forbidden');
    }
    assert.deepEqual((await officer.get('/v1/holds')).body.items, [hold]);
    assert.equal(hold.fingerprints, undefined);
    const holdsOn = async (id: number) =>
      (await officer.post('/v1/holds/search', { subject: 'vendor', identifiers: { id } })).body.items;
    assert.deepEqual([await holdsOn(1), await holdsOn(2)], [[hold], []]);
    assert.equal((await officer.post(`/v1/holds/${hold.id}/release`)).body.releasedBy, officer.email);
  });

  it('previews a list with its faults by row, then requests each row once', async () => {
    const [first, second] = [await shop.addUser(), await shop.addUser()];
    const list = Buffer.from(
      `\ufeffTo erase\r\n\r\nE-Mail;ID\r\n${first.email};\r\n;1.23457E+17\r\n;${second.id}\r\n`,
      'utf16le',
    );
    const preview = await officer.post('/v1/lists/preview?subject=user', list);
    assert.deepEqual(preview.body.counts, { person: 2, repeat: 0, refused: 1 });
    assert.deepEqual(
      preview.body.refusals.map(({ row }) => row),
      [5],
    );
    assert.ok(!preview.text.includes(first.email));
    const send = async () =>
      (await officer.post('/v1/lists?subject=user', list)).text
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line));
    const lines = await send();
    assert.deepEqual(
      lines.map(({ result }) => result),
      ['requested', 'refused', 'requested', 'done'],
    );
    assert.equal((await shop.until(lines[0].id, 'awaiting_approval')).requestedBy, officer.email);
    assert.deepEqual(
      (await send()).map(({ result }) => result),
      ['already_requested', 'refused', 'already_requested', 'done'],
    );
    assert.equal((await officer.post('/v1/lists/preview?subject=user', 'name\nAnn\n')).body.code, 'bad_list');
  });

  it('shows the map, its coverage and its problems, and no address', async () => {
    const [graph, check] = [await officer.get('/v1/map'), await officer.get('/v1/map/check')];
    assert.deepEqual(graph.body.edges, [{ from: 'db.orders', to: 'db.users', kind: 'ownedBy', columns: ['user_id'] }]);
    assert.deepEqual(check.body.coverage, [{ store: 'db', tables: 4, mapped: 3, impersonal: 0, undecided: ['notes'] }]);
    assert.deepEqual(
      check.body.problems.map(({ code }) => code),
      ['undecided_table'],
    );
    assert.doesNotMatch(graph.text + check.text, /postgres:\/\//);
  });
});
