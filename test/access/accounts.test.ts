import assert from 'node:assert/strict';
import { reviewAccess } from '../../src/access/review.js';
import { caller, PASSWORD, startApi, type TestApi, totpCode } from '../support/api.js';
import { snapshot } from '../support/snapshot.js';
import { openShop, type Shop } from '../workflow/shop.js';

describe('accounts, sessions and tokens', () => {
  let shop: Shop;
  let api: TestApi;
  before(async function () {
    shop = await openShop(this, { worker: false });
    api = await startApi(shop, { settings: { trustedProxies: ['127.0.0.1'] } });
  });
  after(async () => {
    await api?.stop();
    await shop?.stop();
  });

  const browserOf = ({ headers, body }) =>
    caller(api.url, { cookie: headers.getSetCookie()[0].split(';')[0], 'x-csrf-token': body.csrfToken });
  const signIn = (email: string, password = PASSWORD, from = '192.0.2.1') =>
    api.anonymous.post('/v1/sign-in', { email, password }, { 'x-forwarded-for': from });
  const accept = (secret: string, more = {}) =>
    api.anonymous.post('/v1/invitations/accept', { secret, password: PASSWORD, ...more });
  const logged = async (event: string, actor: string) =>
    (await shop.ledger.prisma.auditEntry.findMany({ where: { event, actor }, orderBy: { sequence: 'asc' } })).map(
      ({ detail }) => JSON.parse(detail!),
    );

  it('makes one first admin by a one-time link, who sets up a second factor and invites someone', async () => {
    assert.equal((await api.anonymous.get('/v1/sign-in')).body.awaitsFirstAdmin, true);
    const links = [(await api.access.invitations.forFirstAdmin())!, (await api.access.invitations.forFirstAdmin())!];
    assert.equal(
      (await accept(links[0], { email: 'a@staff.example', password: 'short' })).body.errors[0].field,
      'password',
    );
    const replies = await Promise.all(links.map((secret, at) => accept(secret, { email: `First${at}@Staff.example` })));
    assert.deepEqual(replies.map(({ status }) => status).sort(), [200, 410]);
    assert.equal(await api.access.invitations.forFirstAdmin(), undefined);

    const won = replies.find(({ status }) => status === 200)!;
    assert.match(won.headers.get('set-cookie')!, /HttpOnly; SameSite=Lax/);
    const admin = browserOf(won);
    const invite = () => admin.post('/v1/people', { email: 'bo@staff.example', grants: [{ role: 'auditor' }] });
    assert.equal((await invite()).body.code, 'second_factor_missing');
    const { secret } = (await admin.post('/v1/session/second-factor')).body;
    assert.equal(
      (await admin.post('/v1/session/step-up', { code: totpCode(secret) })).body.code,
      'second_factor_missing',
    );
    assert.equal((await admin.post('/v1/session/second-factor/confirm', { code: totpCode(secret) })).status, 200);
    assert.equal((await admin.post('/v1/session/second-factor')).status, 409);

    const link = new URL((await invite()).body.link).hash.slice(1);
    assert.equal((await invite()).status, 409);
    assert.equal((await api.anonymous.post('/v1/invitations/read', { secret: link })).body.email, 'bo@staff.example');
    assert.equal((await accept(link, { email: 'other@staff.example' })).body.actor, 'bo@staff.example');
    assert.equal((await accept(link)).status, 410);
    assert.equal((await browserOf(await signIn(' BO@staff.example')).get('/v1/audit')).status, 200);
  });

  it('limits wrong passwords, even sent at once, and says the same of an unknown email', async () => {
    const { email } = await api.session('auditor', { password: true });
    const guesses = await Promise.all(Array.from({ length: 8 }, () => signIn(email, 'not the password', '192.0.2.66')));
    assert.deepEqual(guesses.map(({ status }) => status).sort(), [401, 401, 401, 401, 401, 429, 429, 429]);
    const locked = await signIn(email, PASSWORD, '192.0.2.66');
    assert.ok(locked.status === 429 && Number(locked.headers.get('retry-after')) > 60);
    assert.equal((await signIn(email)).status, 200);
    assert.equal((await signIn('nobody@staff.example')).text, guesses.find(({ status }) => status === 401)!.text);
    assert.equal((await logged('access_denied', email)).length, 9);
    const elsewhere = await api.anonymous.post(
      '/v1/sign-in',
      { email, password: PASSWORD },
      { origin: 'https://elsewhere.example' },
    );
    assert.equal(elsewhere.body.code, 'csrf');
  });

  it('takes no code twice, at once or by another road, and limits wrong ones', async () => {
    const person = await api.session('privacy_officer', { steppedUp: false });
    const token = await api.token('privacy_officer', { owner: person.email });
    const code = totpCode(person.totpSecret);
    const stepUp = (code: string) => person.post('/v1/session/step-up', { code });
    const withToken = (headers?) => token.post('/v1/erasures/none/expedite', {}, headers);
    assert.deepEqual((await Promise.all([stepUp(code), stepUp(code)])).map(({ status }) => status).sort(), [200, 403]);
    assert.equal((await withToken()).body.code, 'step_up_required');
    assert.equal((await withToken({ 'efface-code': code })).body.code, 'wrong_code');
    assert.equal((await withToken({ 'efface-code': totpCode(person.totpSecret, 1) })).status, 404);
    const wrong: number[] = [];
    for (const guess of ['000000', '１２３４５６', '', '111111']) wrong.push((await stepUp(guess)).status);
    assert.deepEqual(wrong, [403, 403, 403, 429]);
  });

  it('lets a step-up go stale, and excuses no service unless the operator has', async () => {
    const person = await api.session('privacy_officer');
    const expedite = async (who) => (await who.post('/v1/erasures/none/expedite')).body.code;
    assert.equal(await expedite(person), 'not_found');
    await shop.ledger.prisma.session.update({ where: { id: person.sessionId }, data: { steppedUpUntil: new Date() } });
    assert.equal(await expedite(person), 'step_up_required');
    assert.equal(await expedite(await api.token('admin', { unattended: false })), 'step_up_required');
  });

  it('ends a session when it is old, idle, revoked or signed out, or its person is disabled', async () => {
    const admin = await api.session('admin');
    const age =
      (data) =>
      ({ sessionId: id }) =>
        shop.ledger.prisma.session.update({ where: { id }, data });
    for (const end of [
      age({ expiresAt: new Date() }),
      age({ lastUsedAt: new Date(Date.now() - 3_600_001) }),
      ({ sessionId }) => admin.delete(`/v1/sessions/${sessionId}`),
      (person) => person.delete('/v1/session'),
      ({ id }) => admin.patch(`/v1/people/${id}`, { disabled: true }),
      ({ id }) => admin.post(`/v1/people/${id}/reset`),
    ]) {
      const person = await api.session('auditor');
      assert.equal((await person.get('/v1/session')).status, 200);
      await end(person);
      assert.equal((await person.get('/v1/session')).status, 401, String(end));
    }
  });

  it('changes a password only for the old one, and ends the other sessions', async () => {
    const person = await api.session('auditor', { password: true });
    const other = browserOf(await signIn(person.email));
    const change = (current: string) => person.post('/v1/session/password', { current, password: 'some other words' });
    assert.deepEqual([(await change('a wrong guess')).status, (await change(PASSWORD)).status], [400, 204]);
    assert.deepEqual([(await other.get('/v1/session')).status, (await person.get('/v1/session')).status], [401, 200]);
    assert.equal((await signIn(person.email, 'some other words')).status, 200);
  });

  it("binds a token to its maker's rights as they are now, and overwrites no change unseen", async () => {
    const [admin, maker] = [await api.session('admin'), await api.session('admin')];
    const made = (await maker.post('/v1/tokens', { name: 'laptop', grants: [{ role: 'admin' }] })).body;
    const token = caller(api.url, { authorization: `Bearer ${made.secret}` });
    assert.equal((await token.get('/v1/session')).body.actor, maker.email);
    const child = await token.post(
      '/v1/tokens',
      { name: 'child', grants: [{ role: 'admin' }] },
      { 'efface-code': totpCode(maker.totpSecret) },
    );
    assert.equal(child.body.code, 'session_required');
    assert.equal(
      (await maker.post('/v1/tokens', { name: 'x', grants: [{ role: 'admin' }], expiresIn: '2y' })).status,
      400,
    );
    assert.equal((await maker.patch(`/v1/people/${maker.id}`, { grants: [] })).body.code, 'own_account');

    await admin.patch(`/v1/people/${maker.id}`, { grants: [{ role: 'operator' }], ifVersion: 1 });
    assert.deepEqual([(await token.get('/v1/people')).status, (await token.get('/v1/map')).status], [403, 200]);
    const late = await admin.patch(`/v1/people/${maker.id}`, { grants: [{ role: 'admin' }], ifVersion: 1 });
    assert.deepEqual([late.status, late.body.current.grants], [409, [{ role: 'operator' }]]);
    await admin.patch(`/v1/people/${maker.id}`, { disabled: true });
    assert.equal((await token.get('/v1/map')).body.code, 'token_revoked');
  });

  it('believes a forwarded address only from a trusted proxy', async () => {
    const direct = await startApi(shop);
    const { headers } = await api.token([{ role: 'auditor', networks: ['198.51.100.0/24'] }]);
    const from = async ({ url }, forwarded: string) =>
      (await caller(url, { ...headers, 'x-forwarded-for': forwarded }).get('/v1/map')).status;
    const statuses = [
      await from(api, '198.51.100.9'),
      await from(api, '198.51.100.9, 192.0.2.1'),
      await from(direct, '198.51.100.9'),
    ];
    await direct.stop();
    assert.deepEqual(statuses, [200, 403, 403]);
  });

  it('puts grants and denials in the chain, and a repeated read once', async () => {
    const token = await api.token('requester');
    const actor = `token:${token.name}`;
    await token.post('/v1/plans', { subject: 'user', identifiers: { id: 1 } });
    for (let time = 0; time < 4; time++) await token.get('/v1/erasures');
    await token.get('/v1/audit');
    const seen = { address: '127.0.0.1', via: 'token', credential: token.id };
    const [plan, ...reads] = await logged('access_granted', actor);
    assert.deepEqual(plan, { ...seen, route: 'POST /v1/plans', scope: 'erasures:plan', subject: 'user' });
    // Two, if the hour has just turned.
    assert.ok(reads.length === 1 || reads.length === 2);
    assert.deepEqual(await logged('access_denied', actor), [
      { ...seen, route: 'GET /v1/audit', scope: 'audit:read', code: 'forbidden' },
    ]);
    assert.equal((await shop.ledger.audit.verify()).ok, true);
  });

  it('reviews rights and last use, and flags 90 days idle', async () => {
    const [used, unused] = [
      await api.token('auditor'),
      await api.token([{ scopes: ['map:read'] }], { expiresIn: '1y' }),
    ];
    const entryOf = ({ entries }, { id }) => entries.find((entry) => entry.id === id);
    const { body: review } = await used.get('/v1/access-review');
    assert.ok(entryOf(review, used).lastUsedAt);
    assert.deepEqual([entryOf(review, unused).scopes, entryOf(review, unused).flags], [['map:read'], ['unattended']]);
    const { people, tokens, settings } = api.access;
    const flagsIn = async (days: number) =>
      entryOf(
        reviewAccess(
          (await people.list()).items,
          (await tokens.list()).items,
          settings,
          new Date(Date.now() + days * 86_400_000),
        ),
        unused,
      ).flags;
    assert.deepEqual([await flagsIn(89), await flagsIn(90.1)], [['unattended'], ['idle', 'unattended']]);
  });

  it('keeps no secret in the ledger as it was given', async () => {
    const [person, token] = [await api.session('admin', { password: true }), await api.token('admin')];
    const everything = JSON.stringify(await snapshot(shop.ledgerUrl), (_, value) =>
      value instanceof Map ? [...value] : value,
    );
    assert.ok(everything.includes(person.email));
    for (const secret of [PASSWORD, person.cookie, person.totpSecret, token.secret])
      for (const form of [secret, Buffer.from(secret).toString('hex')]) assert.ok(!everything.includes(form));
  });
});
