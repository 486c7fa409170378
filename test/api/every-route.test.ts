import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Validator } from '@seriousme/openapi-schema-validator';
import { SCOPES } from '../../src/access/scopes.js';
import { route } from '../../src/api/route.js';
import { ROUTES } from '../../src/api/routes/index.js';
import { type Caller, caller, startApi, type TestApi } from '../support/api.js';
import { PROJECT } from '../support/shared.js';
import { openShop, type Shop } from '../workflow/shop.js';
import { CORE } from './expected/core.js';
import { REPORTS } from './expected/reports.js';
import { RIGHTS } from './expected/rights.js';

const EXPECTED = { ...CORE, ...REPORTS, ...RIGHTS };
const LETTERS = { admin: 'A', privacy_officer: 'P', operator: 'O', requester: 'R', auditor: 'U' } as const;

const TABLE = ROUTES.map(({ method, path, access }) => {
  const name = `${method} ${path}`;
  const send = async (who: Caller) => {
    const { status, body } = await who.call(method, path.replace(/:\w+/g, 'none'));
    assert.ok(status < 500, `${name} answered ${status}`);
    // Past the gate, a call with no body and no such id is refused for those reasons.
    return status === 401 || status === 403 ? `${status} ${body.code ?? body.error.errors[0].reason}` : 'admitted';
  };
  return { name, method, access, send, expected: EXPECTED[name] ?? '' };
});
const GUARDED = TABLE.filter(({ expected }) => expected !== 'open');
type Row = (typeof TABLE)[number];

async function assertAll(rows: Row[], who: (row: Row) => Caller | Promise<Caller>, wanted: (row: Row) => string) {
  const seen = await Promise.all(rows.map(async (row) => [row.name, await row.send(await who(row))]));
  assert.deepEqual(Object.fromEntries(seen), Object.fromEntries(rows.map((row) => [row.name, wanted(row)])));
}

describe('every route', () => {
  let shop: Shop;
  let api: TestApi;
  before(async function () {
    shop = await openShop(this, { worker: false });
    api = await startApi(shop);
  });
  after(async () => {
    await api?.stop();
    await shop?.stop();
  });

  it('has a line in test/api/expected, and each line has a route', () => {
    assert.deepEqual(TABLE.map(({ name }) => name).sort(), Object.keys(EXPECTED).sort());
  });

  it('cannot be declared without a rule', () => {
    const shape = { method: 'GET', path: '/v1/x', name: 'x', summary: 'x', handle: async () => {} };
    for (const access of [undefined, {}, { scope: 'erasures:read' }, { scope: 'made:up', about: 'nothing' }])
      assert.throws(() => route({ ...shape, access } as any), /does not declare who may call it/);
  });

  it('with no token is refused, unless it is open', () =>
    assertAll(
      TABLE,
      () => api.anonymous,
      ({ expected }) => (expected === 'open' ? 'admitted' : '401 unauthenticated'),
    ));

  it('that is open is listed as such in the docs', () => {
    const page = readFileSync(join(PROJECT, 'docs/api.md'), 'utf8');
    const [, section = ''] = /## Without a token\n(.*?)\n## /s.exec(page) ?? [];
    const listed = [...section.matchAll(/`((?:GET|POST) \/\S*)`/g)].map(([, name]) => name.replace('TOKEN', ':token'));
    const open = TABLE.filter(({ access }) => 'open' in access).map(({ name }) => name);
    assert.deepEqual(listed.sort(), open.sort());
  });

  it('that is open names nothing of the deployment, and no member of staff', async () => {
    const { email } = await api.session('admin');
    const open = TABLE.filter(({ expected }) => expected === 'open').map(({ name }) => name.split(' '));
    const replies = await Promise.all(
      open.map(([method, path]) => api.anonymous.call(method, path.replace(/:\w+/, 'x'))),
    );
    const told = replies.map(({ text, headers }) => text + JSON.stringify([...headers])).join();
    for (const hidden of [email, shop.taskQueue, shop.folder, '127.0.0.1', 'orders', 'postgres', PROJECT])
      assert.ok(!told.includes(hidden), hidden);
    assert.deepEqual((await api.anonymous.get('/v1/sign-in')).body, { passwords: true, awaitsFirstAdmin: false });
  });

  it('refuses an expired, a revoked and a made-up token', async () => {
    const [expired, revoked] = [await api.token('admin', { expiresIn: '1ms' }), await api.token('admin')];
    await api.access.tokens.revoke(revoked.id, 'test');
    const madeUp = caller(api.url, { authorization: `Bearer ${revoked.secret.slice(0, -4)}AAAA` });
    for (const [who, code] of [
      [expired, 'token_expired'],
      [revoked, 'token_revoked'],
      [madeUp, 'token_invalid'],
    ] as const)
      await assertAll(
        GUARDED,
        () => who,
        () => `401 ${code}`,
      );
  });

  it('refuses a token with every scope but its own, and admits one with that alone', async () => {
    const scoped = GUARDED.filter(({ expected }) => /^[A-Z]/.test(expected));
    const own = ({ access }) => access.scope;
    const others = (row) => SCOPES.filter((scope) => scope !== own(row));
    await assertAll(
      scoped,
      (row) => api.token([{ scopes: others(row) }]),
      () => '403 forbidden',
    );
    await assertAll(
      scoped,
      (row) => api.token([{ scopes: [own(row)] }]),
      () => 'admitted',
    );
  });

  for (const [role, letter] of Object.entries(LETTERS) as [keyof typeof LETTERS, string][]) {
    const allowed = ({ expected }: Row) => expected === 'anyone' || expected.includes(letter);

    it(`admits a token of the role ${role} only where it should`, async () => {
      const token = await api.token(role);
      await assertAll(
        GUARDED,
        () => token,
        (row) => (allowed(row) ? 'admitted' : '403 forbidden'),
      );
    });

    it(`admits a session of the role ${role} only where it should, and asks for the second factor`, async () => {
      const session = await api.session(role, { steppedUp: false });
      await assertAll(
        GUARDED,
        ({ name }) => (name === 'DELETE /v1/session' ? api.session(role) : session),
        (row) => {
          if (!allowed(row) && row.expected !== 'session') return '403 forbidden';
          return row.expected.endsWith('+') ? '403 step_up_required' : 'admitted';
        },
      );
    });
  }

  it('that changes something refuses a session without its CSRF token, or from another site', async () => {
    const { headers } = await api.session('admin');
    const changing = GUARDED.filter(({ method }) => method !== 'GET');
    const other = await api.session('admin');
    for (const sent of [
      { cookie: headers.cookie },
      { ...headers, 'x-csrf-token': other.headers['x-csrf-token'] },
      { ...headers, origin: 'https://elsewhere.example' },
      { ...headers, 'sec-fetch-site': 'same-site' },
    ])
      await assertAll(
        changing,
        () => caller(api.url, sent),
        () => '403 csrf',
      );
  });

  it('is in a valid OpenAPI document', async () => {
    const { body: document } = await api.anonymous.get('/openapi.json');
    const validator = new Validator();
    assert.deepEqual(await validator.validate(document), { valid: true });
    validator.resolveRefs();
    const operations = Object.entries<any>(document.paths).flatMap(([path, methods]) =>
      Object.keys(methods).map((method) => `${method.toUpperCase()} ${path.replace(/\{(\w+)\}/g, ':$1')}`),
    );
    assert.deepEqual(operations.sort(), Object.keys(EXPECTED).sort());
    assert.equal(new Set(ROUTES.map(({ name }) => name)).size, ROUTES.length);
    const { schema } = document.paths['/v1/erasures'].post.requestBody.content['application/json'];
    assert.deepEqual(schema.required, ['subject', 'identifiers']);
  });
});
