import assert from 'node:assert/strict';
import { caller, PASSWORD, startApi, type TestApi } from '../support/api.js';
import { efface, effaceJson } from '../support/cli.js';
import { openShop, type Shop } from '../workflow/shop.js';

describe('efface tokens, people and access-review', () => {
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
  const options = () => ({ env: { ...shop.variables, EFFACE_PUBLIC_URL: api.url } });

  it('prints a token alone, with the rights and conditions that were given', async () => {
    const words =
      'tokens create billing --role requester --scope map:read --deny erasures:plan --subject user --network 127.0.0.0/8';
    const { stdout } = await efface(words.split(' '), options());
    const { scopes } = (await caller(api.url, { authorization: `Bearer ${stdout.trim()}` }).get('/v1/session')).body;
    assert.deepEqual(scopes, [
      'erasures:read',
      'erasures:create',
      'erasures:cancel',
      'certificates:read',
      'subjects:read',
      'map:read',
    ]);
    const listed = await efface(['tokens', 'list'], options());
    assert.match(listed.stdout, /billing +active .* requester for user from 127\.0\.0\.0\/8; .*not erasures:plan/);
    assert.ok(!listed.stdout.includes(stdout.trim()));
  });

  it('names the nearest scope, and makes nothing', async () => {
    const { code, stderr } = await efface(['tokens', 'create', 'x', '--scope', 'erasure:create'], options());
    assert.deepEqual([code, stderr], [2, 'error: There is no scope erasure:create. Did you mean erasures:create?\n']);
  });

  it('invites someone, who then shows in the review', async () => {
    const { link } = await effaceJson(['people', 'invite', 'Ann@staff.example', '--role', 'admin'], options());
    assert.ok(link.startsWith(`${api.url}/welcome#`));
    assert.equal(
      (await api.anonymous.post('/v1/invitations/accept', { secret: link.split('#')[1], password: PASSWORD })).status,
      200,
    );
    assert.match(
      (await efface(['access-review'], options())).stdout,
      /person +ann@staff\.example +\d{4}-\S+ +no_second_factor +admin/,
    );
  });
});
