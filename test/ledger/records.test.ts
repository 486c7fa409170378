import assert from 'node:assert/strict';
import type { Ledger } from '../../src/ledger/ledger.js';
import { useLedgers } from './fixture.js';

describe("the ledger's records", () => {
  const ledgers = useLedgers();
  const receivedAt = '2026-03-01T10:00:00.000Z';
  let ledger: Ledger;
  let other: Ledger;
  const open = (id: string, subject = 'customer') =>
    ledger.requests.open({ id, subject, askedFingerprint: 'f', receivedAt });

  before(async () => {
    const made = await ledgers.create();
    ledger = made.ledger;
    other = await made.another();
  });

  it('opens a request once, and never lets a late save win', async () => {
    const opened = await Promise.all([open('once'), open('once'), open('once')]);
    assert.equal(opened.filter(({ created }) => created).length, 1);
    await ledger.requests.save('once', { state: 'grace', deadline: receivedAt, status: {}, sequence: 0 });
    assert.equal((await ledger.requests.get('once'))!.closedAt, undefined);
    await ledger.requests.save('once', { state: 'completed', status: { text: 'a\0' }, sequence: 5 });
    await ledger.requests.save('once', { state: 'erasing', status: {}, sequence: 4 });
    const { state, status, deadline, closedAt } = (await ledger.requests.get('once'))!;
    assert.deepEqual([state, status, deadline], ['completed', { text: 'a\0' }, receivedAt]);
    assert.ok(closedAt);
    assert.equal(await ledger.requests.get('absent\0'), undefined);
  });

  it('lists newest first, by filter and page', async () => {
    for (const id of ['t_1', 'tx2', 't_3']) await open(id, 'tenant');
    await ledger.requests.save('tx2', { state: 'blocked', status: null, sequence: 1 });
    const ids = async (query) => (await ledger.requests.list(query)).items.map(({ id }) => id);
    assert.deepEqual(await ids({ search: 't_' }), ['t_3', 't_1']);
    assert.deepEqual(await ids({ state: 'blocked' }), ['tx2']);
    const { next } = await ledger.requests.list({ subject: 'tenant', limit: 2 });
    assert.deepEqual(await ids({ subject: 'tenant', cursor: next }), ['t_1']);
  });

  it('gives overlapping claims to exactly one request, and all or none', async () => {
    const claims = Array.from({ length: 20 }, (_, n) =>
      (n % 2 ? ledger : other).requests.claim(`c${n}`, n % 3 ? ['x', 'y', `own${n}`] : [`own${n}`, 'y', 'x']),
    );
    const holders = await Promise.all(claims);
    const winner = `c${holders.indexOf(undefined)}`;
    assert.equal(holders.filter((holder) => holder === winner).length, 19);
    assert.equal(await ledger.prisma.claim.count(), 3);
    assert.equal(await ledger.requests.claim(winner, ['x', 'x']), undefined);
    await ledger.requests.releaseClaims(winner);
    assert.equal(await ledger.requests.claim('next', ['x']), undefined);
  });

  it('places and releases a hold once, and audits both', async () => {
    const { holds, audit } = ledger;
    const wanted = { subject: 'customer', fingerprints: ['b', 'a'], reason: 'Case 12', by: 'legal' };
    assert.equal(await holds.any(), false);
    const [hold, repeat] = await Promise.all([holds.place(wanted), other.holds.place(wanted)]);
    assert.deepEqual(repeat, hold);
    assert.deepEqual(
      [await holds.any(), await holds.matching(['z', 'a']), await holds.matching(['z'])],
      [true, [hold], []],
    );
    await holds.release(hold.id, 'first');
    assert.equal((await holds.release(hold.id, 'second'))!.releasedBy, 'first');
    assert.equal(await holds.release('unknown', 'first'), undefined);
    assert.deepEqual([await holds.any(), await holds.matching(['a']), await holds.list()], [false, [], []]);
    assert.deepEqual(
      (await audit.list()).items.map(({ event }) => event),
      ['hold_placed', 'hold_released'],
    );
  });

  it('finds tombstones by any fingerprint, and streams them all', async () => {
    const all = Array.from({ length: 1001 }, (_, n) => ({
      request: `r${n}`,
      subject: 'customer',
      erasedAt: receivedAt,
      ...(n > 0 && { key: `k${n}` }),
      identifiers: { email: [`e${n}`], id: [`k${n}`] },
      fingerprintKeyId: ledger.keys.fingerprintKeyId,
    }));
    assert.equal(await ledger.tombstones.writeMany(all), 1001);
    assert.equal(await ledger.tombstones.writeMany(all.slice(0, 5)), 0);
    assert.deepEqual(await ledger.tombstones.matching(['e0', 'k7', 'e7', 'none']), [all[0], all[7]]);
    const streamed = new Set();
    for await (const { request } of ledger.tombstones.list()) streamed.add(request);
    assert.equal(streamed.size, 1001);
  });

  it('keeps the parts of a fingerprint apart, under a key of its own', async () => {
    const { fingerprint } = ledger.keys;
    const stranger = (await ledgers.create()).ledger.keys;
    const prints = [
      fingerprint('a', 'b', 'c'),
      fingerprint('ab', '', 'c'),
      fingerprint('a', 'b', '\ud800'),
      fingerprint('a', 'b', '\ud801'),
      stranger.fingerprint('a', 'b', 'c'),
    ];
    assert.equal(new Set(prints).size, prints.length);
    assert.equal(other.keys.fingerprint('a', 'b', 'c'), prints[0]);
  });
});
