import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from 'jose';
import Provider from 'oidc-provider';
import { caller, startApi, type TestApi } from '../support/api.js';
import { openShop, type Shop } from '../workflow/shop.js';

const ACCOUNTS = {
  invited: { email: 'Invited@staff.example', email_verified: true },
  successor: { email: 'invited@staff.example', email_verified: true },
  unverified: { email: 'waiting@staff.example', email_verified: false },
  stranger: { email: 'stranger@staff.example', email_verified: true, groups: ['sales'] },
  member: { email: 'member@staff.example', email_verified: true, groups: ['privacy team'] },
};

/** Follows redirects and keeps cookies. Both servers are on one host, so one jar serves. */
function browser() {
  const jar = new Map<string, string>();
  const cookie = () => [...jar].map((pair) => pair.join('=')).join('; ');
  async function step(url: string) {
    const response = await fetch(url, { redirect: 'manual', headers: { cookie: cookie() } });
    for (const line of response.headers.getSetCookie())
      jar.set(...(line.split(';')[0].split(/=(.*)/, 2) as [string, string]));
    assert.ok(response.headers.has('location'), await response.text());
    return new URL(response.headers.get('location')!, url).href;
  }
  return { cookie, step };
}

describe('an identity provider', () => {
  const server = createServer();
  let shop: Shop;
  let api: TestApi;
  let issuer: string;
  let privateKey: CryptoKey;
  let atKeyboard = '';

  before(async function () {
    await once(server.listen(0, '127.0.0.1').unref(), 'listening');
    issuer = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    shop = await openShop(this, { worker: false });
    const groups = { 'privacy team': 'privacy_officer' };
    const oidc = { issuer, clientId: 'efface', clientSecret: 'shared', scope: 'openid email groups', groups };
    api = await startApi(shop, {
      settings: { oidc, jwt: [{ issuer, audience: 'efface-api', jwksUrl: `${issuer}/jwks`, groups }] },
    });
    ({ privateKey } = await generateKeyPair('RS256', { extractable: true }));
    const provider = new Provider(issuer, {
      clients: [
        { client_id: 'efface', client_secret: 'shared', redirect_uris: [`${api.url}/v1/sign-in/oidc/callback`] },
      ],
      jwks: { keys: [await exportJWK(privateKey)] },
      cookies: { keys: ['test'] },
      claims: { email: ['email', 'email_verified'], groups: ['groups'] },
      features: { devInteractions: { enabled: false } },
      ttl: { AccessToken: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600 },
      findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, ...ACCOUNTS[sub] }) }),
    });
    const usual = provider.callback();
    server.on('request', async (request, response) => {
      if (!request.url!.startsWith('/interaction/')) return usual(request, response);
      const grant = new provider.Grant({ accountId: atKeyboard, clientId: 'efface' });
      grant.addOIDCScope(oidc.scope);
      const result = { login: { accountId: atKeyboard }, consent: { grantId: await grant.save() } };
      await provider.interactionFinished(request, response, result);
    });
  });
  after(async () => {
    server.close();
    await api?.stop();
    await shop?.stop();
  });

  async function leave(account: string, query = '') {
    atKeyboard = account;
    const tab = browser();
    let url = `${api.url}/v1/sign-in/oidc${query}`;
    while (!url.startsWith(`${api.url}/v1/sign-in/oidc/callback`)) url = await tab.step(url);
    return { tab, url };
  }

  async function signIn(account: string, query = '') {
    const { tab, url } = await leave(account, query);
    const page = (await tab.step(url)).replace(api.url, '');
    return { page, caller: (await caller(api.url, { cookie: tab.cookie() }).get('/v1/session')).body };
  }

  it('signs in someone who was invited, and no one who later has their address', async () => {
    await api.access.invitations.invite({ email: 'invited@staff.example', grants: [{ role: 'auditor' }] }, 'test');
    const { page, caller } = await signIn('invited', '?next=/holds');
    assert.deepEqual(
      [page, caller.actor, caller.scopes.includes('audit:read')],
      ['/holds', 'invited@staff.example', true],
    );
    assert.equal((await signIn('invited', '?next=//elsewhere.example')).page, '/');
    assert.equal((await signIn('successor')).page, '/sign-in?error=not_invited');
  });

  it('turns away a stranger, and an address that the provider has not verified', async () => {
    await api.access.invitations.invite({ email: 'waiting@staff.example', grants: [{ role: 'admin' }] }, 'test');
    for (const account of ['stranger', 'unverified']) {
      const { page, caller } = await signIn(account);
      assert.deepEqual([page, caller.status], ['/sign-in?error=not_invited', 401]);
    }
  });

  it("gives a group's role for as long as the person is in it", async () => {
    assert.ok((await signIn('member')).caller.scopes.includes('erasures:approve'));
    ACCOUNTS.member.groups = [];
    assert.deepEqual((await signIn('member')).caller.scopes, []);
  });

  it('takes a code only in the browser that left for it', async () => {
    const [first, second] = [await leave('member'), await leave('member')];
    for (const tab of [browser(), second.tab])
      assert.equal(await tab.step(first.url), `${api.url}/sign-in?error=oidc_failed`);
    assert.equal(await first.tab.step(first.url), `${api.url}/`);
  });

  const claimsWith = (changes = {}) => ({
    ...{ iss: issuer, aud: 'efface-api', sub: 'billing', exp: Math.floor(Date.now() / 1000) + 600 },
    ...{ scope: 'openid erasures:read erasures:expedite', ...changes },
  });
  const jwt = (changes = {}, key: any = privateKey, alg = 'RS256') =>
    new SignJWT(claimsWith(changes)).setProtectedHeader({ alg }).sign(key);
  const bearing = (token: string) => caller(api.url, { authorization: `Bearer ${token}` });

  it("takes a JWT's scopes and groups, and excuses it from no second factor", async () => {
    const service = bearing(await jwt());
    const { actor, scopes } = (await service.get('/v1/session')).body;
    assert.deepEqual([actor, scopes], ['jwt:billing', ['erasures:read', 'erasures:expedite']]);
    assert.equal((await service.get('/v1/audit')).status, 403);
    assert.equal((await service.post('/v1/erasures/none/expedite')).body.code, 'step_up_required');
    assert.equal((await bearing(await jwt({ groups: ['privacy team'] })).get('/v1/audit')).status, 200);
  });

  it("gives a person's JWT their own name, and no more than their rights", async () => {
    const person = await api.session('operator');
    const theirs = bearing(await jwt({ sub: 'u7', email: person.email, email_verified: true }));
    const { actor, scopes } = (await theirs.get('/v1/session')).body;
    assert.deepEqual([actor, scopes], [person.email, ['erasures:read']]);
    await api.access.people.change(person.id, { disabled: true }, 'test');
    assert.equal((await theirs.get('/v1/session')).status, 401);
  });

  it('refuses a JWT that is expired, endless, early, unsigned, or of another audience, issuer or key', async () => {
    const tokens = [
      ...[
        { exp: 1 },
        { exp: undefined },
        { nbf: 2 ** 32 },
        { sub: undefined },
        { aud: 'efface' },
        { iss: `${issuer}/other` },
      ].map((changes) => jwt(changes)),
      jwt({}, (await generateKeyPair('RS256')).privateKey),
      jwt({}, Buffer.alloc(32), 'HS256'),
      new UnsecuredJWT(claimsWith()).encode(),
      'a.b.c',
    ];
    for (const [at, token] of tokens.entries())
      assert.equal((await bearing(await token).get('/v1/erasures')).status, 401, `number ${at}`);
  });
});
