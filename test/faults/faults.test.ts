import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { decodeJwt } from 'jose';
import type { CertificatePayload } from '../../src/certificate.js';
import { DecisionRefusedError, ErasureClient } from '../../src/client.js';
import { Ledger } from '../../src/ledger/ledger.js';
import { parseMasterKey } from '../../src/ledger/master-key.js';
import { isClosed } from '../../src/workflows/messages.js';
import { eventually } from '../support/eventually.js';
import { connected } from '../support/sql.js';
import { type Stack, startStack } from './stack.js';
import { assertOnlyRemain, emailOf, OWN_COUNTS, populate } from './world.js';

// The seed decides who is asked for, how, and the order of the faults. The machine decides where each one lands.
const SEED = Number(process.env.EFFACE_TEST_SEED ?? 20261221);
const SCALE = Number(process.env.EFFACE_TEST_SCALE ?? 1);
const WORKERS = 3;
const GRACE_MS = 2000;
const PATIENCE = { timeoutMs: 600_000 * SCALE, everyMs: 500 };

/** From when a racing cancel's delay may count. By the clock alone, a slow machine would take every one in time. */
const MOMENTS = {
  graceEnd: ({ state }) => !['received', 'grace'].includes(state),
  firstWrite: ({ cancellable }) => !cancellable,
};

function faultsOf(stack: Stack) {
  let turn = 0;
  const replaceWorker = (signal: NodeJS.Signals) => async () => {
    const slot = turn++ % WORKERS;
    const { code } = await stack.workers[slot].stop(signal);
    if (signal === 'SIGTERM') assert.equal(code, 0, 'A worker did not stop cleanly');
    await stack.startWorker(slot);
  };
  const dropReplies = (relay: Stack['relays']['ledger']) => async () => {
    const { dropped } = relay;
    relay.toDrop = 5;
    return () => eventually(() => relay.dropped > dropped, PATIENCE);
  };
  return {
    'a worker is killed': replaceWorker('SIGKILL'),
    'a worker is stopped': replaceWorker('SIGTERM'),
    ...Object.fromEntries(Object.entries(stack.servers).map(([name, server]) => [`${name} restarts`, server.restart])),
    "the database's replies are lost": dropReplies(stack.relays.database),
    "the ledger's replies are lost": dropReplies(stack.relays.ledger),
    'rows are locked': () =>
      connected(stack.databaseUrl, (run) =>
        run('begin; select from orders for update skip locked; select pg_sleep(6); commit'),
      ),
  };
}

describe('requests through a storm of faults', () => {
  let stack: Stack;
  let ledger: Ledger;
  let client: ErasureClient;
  after(async () => {
    await Promise.all([ledger?.close(), client?.close()]);
    await stack?.stop();
  });

  it('each have one right ending, and nothing else changes', async function () {
    this.timeout(PATIENCE.timeoutMs * 1.5);
    stack = await startStack();
    const faults = Object.entries(faultsOf(stack));
    const [storm] = fc.sample(
      fc.array(fc.shuffledSubarray(faults, { minLength: faults.length }), { minLength: SCALE, maxLength: SCALE }),
      { seed: SEED, numRuns: 1 },
    );
    const users = Array.from({ length: storm.flat().length * 22 }, (_, at) => at + 1);
    const ways = fc.constantFrom('once', 'once', 'once', 'once', 'twice', 'twice', 'raced', 'raced', 'never');
    const delay = fc.integer({ min: 0, max: GRACE_MS });
    const plans = fc.sample(
      fc.record({ way: ways, cancelAfter: delay, from: fc.constantFrom('request', ...Object.keys(MOMENTS)) }),
      {
        seed: SEED,
        numRuns: users.length,
        unbiased: true,
      },
    );
    const before = await populate(stack, users);
    ledger = await Ledger.open({ url: stack.ledgerUrl, masterKey: parseMasterKey(stack.masterKey) });
    client = await ErasureClient.connect({
      temporal: { connectionOptions: { address: stack.address } },
      taskQueue: 'efface',
    });
    await Promise.all(Array.from({ length: WORKERS }, (_, slot) => stack.startWorker(slot)));

    const send = async (user: number, identifiers, grace = '0') =>
      (
        await eventually(
          () =>
            client.request({
              subject: 'user',
              identifiers,
              grace,
              idempotencyKey: `${user}/${Object.keys(identifiers)}`,
            }),
          PATIENCE,
        )
      ).id;
    const cancel = (id: string) =>
      eventually(
        () =>
          client.cancel(id).then(
            () => 'accepted',
            (error) => {
              if (!(error instanceof DecisionRefusedError)) throw error;
              // An earlier try was taken, and its reply was lost.
              return /already cancelled/.test(error.message) ? 'accepted' : 'refused';
            },
          ),
        PATIENCE,
      );
    async function ask(user: number) {
      const { way, cancelAfter, from } = plans[user - 1];
      if (way === 'never') return { user, ids: [], stays: true };
      if (way !== 'raced') {
        const names = way === 'twice' ? [{ id: user }, { id: user }, { email: emailOf(user) }] : [{ id: user }];
        return {
          user,
          ids: [...new Set(await Promise.all(names.map((identifiers) => send(user, identifiers))))],
          stays: false,
        };
      }
      const id = await send(user, { id: user }, `${GRACE_MS}ms`);
      if (from !== 'request')
        await eventually(async () => MOMENTS[from]((await ledger.requests.get(id)).status), PATIENCE);
      await sleep(cancelAfter);
      return { user, ids: [id], stays: (await cancel(id)) === 'accepted' };
    }

    const asking = [];
    for (const [wave, [, fault]] of storm.flat().entries()) {
      const people = users.slice(wave * 22, (wave + 1) * 22);
      asking.push(...people.map(ask));
      // Each fault strikes once its wave is being erased.
      await eventually(async () => (await ledger.requests.list({ state: ['erasing', 'verifying'] })).items.length > 0, {
        ...PATIENCE,
        everyMs: 100,
      });
      const landed = await fault();
      if (typeof landed === 'function') await landed();
    }
    const asked = await Promise.all(asking);
    const ids = asked.flatMap((person) => person.ids);
    const states = await eventually(async () => {
      const records = await ledger.prisma.request.findMany();
      const open = records.filter(({ state }) => !isClosed(state));
      if (open.some(({ state }) => state === 'blocked')) return records;
      assert.deepEqual([records.length, open.map(({ status }) => status)], [ids.length, []]);
      return records;
    }, PATIENCE);
    assert.deepEqual(
      states.filter(({ state }) => state === 'blocked').map(({ status }) => JSON.stringify(status)),
      [],
    );

    const stateOf = (id: string) => states.find((record) => record.id === id).state;
    for (const { user, ids: own, stays } of asked) {
      const completed = own.filter((id) => stateOf(id) === 'completed');
      if (stays)
        assert.deepEqual(
          own.map(stateOf),
          own.map(() => 'cancelled'),
          `user ${user}`,
        );
      else
        assert.ok(
          completed.length > 0 && own.every((id) => ['completed', 'duplicate'].includes(stateOf(id))),
          `user ${user}`,
        );
      for (const id of own)
        assert.equal((await ledger.certificates.revisions(id)).length, Number(completed.includes(id)));
      const certificates = await Promise.all(
        completed.map(async (id) => decodeJwt<CertificatePayload>(await ledger.certificates.get(id))),
      );
      // A second request that comes after the first has ended finds nothing, and says so.
      const counted = certificates
        .filter(({ stores }) => stores[0].tables.users)
        .map(({ stores: [db, disk, cache] }) => {
          const { messages, addresses, ...own } = db.tables;
          assert.ok(
            [messages?.deleted, messages?.unlinked, addresses?.deleted].every((count = 0) => count <= 1) &&
              disk.counts.deleted <= 2 &&
              cache.counts.keys <= 1,
            JSON.stringify([db, disk, cache]),
          );
          return own;
        });
      assert.deepEqual(counted, stays ? [] : [OWN_COUNTS], `user ${user}`);
    }
    await assertOnlyRemain(
      stack,
      before,
      asked.flatMap(({ user, stays }) => (stays ? [user] : [])),
    );
    assert.deepEqual([(await ledger.audit.verify()).problems, await ledger.vault.scopes()], [[], []]);
    assert.doesNotMatch(stack.logs.map(({ stderr }) => stderr).join(), /canary/);
    assert.ok(ids.length >= 200);

    const tally = (wanted: string) => ids.filter((id) => stateOf(id) === wanted).length;
    const lateCancels = asked.filter(({ user, stays }) => plans[user - 1].way === 'raced' && !stays).length;
    assert.ok(lateCancels > 0 && tally('cancelled') > 0, 'The cancels did not fall on both sides');
    console.log(
      `      seed ${SEED}: ${ids.length} requests, ${storm.flat().length} faults; ${tally('completed')} completed, ${tally('duplicate')} duplicates, ${tally('cancelled')} cancelled, ${lateCancels} cancels too late`,
    );
  });
});
