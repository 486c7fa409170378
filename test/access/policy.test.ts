import assert from 'node:assert/strict';
import fc from 'fast-check';
import { inHours, inNetworks, networkSchema } from '../../src/access/conditions.js';
import { type Grant, grantsSchema, readGrants } from '../../src/access/grants.js';
import { Rights } from '../../src/access/rights.js';
import { ROLES, SCOPES } from '../../src/access/scopes.js';
import { parseSettings } from '../../src/api/settings.js';

const MONDAY_NOON = '2026-03-02T12:00:00Z';
const user = { subject: 'user' };

function rights(
  grants: object[],
  { address = '192.0.2.7', at = MONDAY_NOON, settings = {}, ceiling = undefined as Grant[] | undefined } = {},
) {
  const principal = { actor: 'ann', grants: grantsSchema.parse(grants), ceiling };
  return new Rights(principal, parseSettings(settings), { address, at: new Date(at) });
}

describe('the policy', () => {
  it('gives nothing by default, nor for grants that it cannot read', () => {
    assert.deepEqual(rights([]).scopes(), []);
    assert.deepEqual(
      readGrants({ version: 1, grants: [{ role: 'admin' }, { deny: true, scopes: ['later:scope'] }] }),
      [],
    );
  });

  it('lets a deny win, whatever else is granted and in any order', () => {
    const subjects = fc.option(fc.subarray(['user', 'vendor'], { minLength: 1 }), { nil: undefined });
    const grants = fc.array(fc.record({ role: fc.constantFrom(...ROLES), subjects }), { maxLength: 5 });
    const property = fc.property(grants, fc.constantFrom(...SCOPES), fc.nat(6), (others, scope, place) => {
      const all = [{ role: 'admin' }, ...others].toSpliced(place, 0, {
        deny: true,
        scopes: [scope],
        subjects: ['user'],
      } as any);
      const held = rights(all);
      return !held.allows(scope, user) && !held.allowsEveryone(scope) && held.allows(scope, { subject: 'vendor' });
    });
    fc.assert(property, { seed: 9, numRuns: 100 });
  });

  it('holds a grant to its network and its hours, all at once', () => {
    const grants = [
      { role: 'admin', networks: ['192.0.2.0/24'], hours: { from: '09:00', to: '18:00', timezone: 'Asia/Seoul' } },
    ];
    const held = (address: string, at: string) => rights(grants, { address, at }).holds('erasures:create');
    assert.equal(held('192.0.2.7', '2026-03-02T00:00:00Z'), true);
    assert.equal(held('::ffff:192.0.2.7', '2026-03-02T08:59:00Z'), true);
    assert.equal(held('192.0.2.7', '2026-03-02T09:00:00Z'), false);
    assert.equal(held('192.0.3.7', '2026-03-02T00:00:00Z'), false);
    assert.equal(held('not an address', '2026-03-02T00:00:00Z'), false);
    const barred = [{ role: 'admin' }, { role: 'admin', deny: true, networks: ['192.0.2.0/24'] }];
    const addresses = ['192.0.2.7', '192.0.2.7:4000', '192.0.3.7'];
    assert.deepEqual(
      addresses.map((address) => rights(barred, { address }).holds('map:read')),
      [false, false, true],
    );
  });

  it("applies the settings' conditions to everyone with a role, and their denies to everyone", () => {
    const settings = {
      roles: { operator: { networks: ['198.51.100.0/24'] }, auditor: { subjects: ['user'] } },
      deny: [{ scopes: ['erasures:reveal'] }],
    };
    assert.deepEqual(rights([{ role: 'operator' }], { settings }).scopes(), []);
    assert.equal(rights([{ role: 'operator' }], { settings, address: '198.51.100.1' }).holds('erasures:retry'), true);
    assert.equal(rights([{ role: 'auditor', subjects: ['vendor'] }], { settings }).holds('erasures:read'), false);
    assert.equal(rights([{ role: 'auditor' }], { settings }).allows('erasures:read', { subject: 'vendor' }), false);
    assert.equal(rights([{ role: 'admin' }], { settings }).holds('erasures:reveal'), false);
  });

  it('denies lists and OpenDSR with requests', () => {
    const held = rights([{ role: 'admin' }, { deny: true, scopes: ['erasures:create'], subjects: ['user'] }]);
    for (const scope of ['erasures:bulk', 'opendsr:submit'] as const)
      assert.deepEqual([held.allows(scope, user), held.allows(scope, { subject: 'vendor' })], [false, true]);
  });

  it("keeps a token within its owner's rights and conditions", () => {
    const held = rights([{ role: 'admin' }], { ceiling: [{ role: 'operator', subjects: ['user'] }] });
    const answers = [
      held.allows('erasures:retry', user),
      held.allows('erasures:retry', { subject: 'vendor' }),
      held.holds('erasures:create'),
    ];
    assert.deepEqual(answers, [true, false, false]);
  });

  it('counts a night shift to the day on which it begins', () => {
    const shift = { from: '22:00', to: '06:00', timezone: 'UTC', days: ['fri' as const] };
    const times = ['06T05:00', '06T22:00', '07T05:59', '07T06:00', '07T22:00'];
    assert.deepEqual(
      times.map((time) => inHours(new Date(`2026-03-${time}Z`), shift)),
      [false, true, true, false, false],
    );
  });

  it('refuses a network that could be read two ways', () => {
    for (const text of ['10.1', '010.0.0.1', '0x0a.0.0.1', '10.0.0.0/33', 'office'])
      assert.equal(networkSchema.safeParse(text).success, false, text);
    assert.deepEqual(
      ['2001:db8::1', '2001:db9::1'].map((address) => inNetworks(address, ['2001:db8::/32'])),
      [true, false],
    );
  });
});
