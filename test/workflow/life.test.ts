import assert from 'node:assert/strict';
import { DecisionRefusedError, ErasureClient, UnknownRequestError } from '../../src/client.js';
import { IdempotencyConflictError } from '../../src/operations/operations.js';
import { eventually } from '../support/eventually.js';
import { codesOf, openShop, type Shop, shopMap } from './shop.js';

describe('the life of a request', () => {
  let shop: Shop;
  before(async function () {
    shop = await openShop(this);
  });
  beforeEach(() => shop.writeMap(shopMap()));
  after(() => shop?.stop());

  it('erases, certifies, leaves a tombstone and destroys its key', async () => {
    const { id: user, email } = await shop.addUser();
    const database = await shop.watch();
    const { id, state, final } = await shop.erase('user', { email: ` ${email.toUpperCase()}` });
    assert.deepEqual([state, final], ['completed', true]);
    await database.onlyErased(user);
    const { stores, sweep, revision } = await shop.certificate(id);
    assert.deepEqual(
      [revision, sweep, stores[0].outcome, stores[0].tables],
      [1, 'clean', 'erased', { users: { deleted: 1 }, orders: { deleted: 2 } }],
    );
    assert.ok((await shop.ledger.tombstones.get(id))?.key);
    assert.ok(!(await shop.ledger.vault.scopes()).includes(id));
    assert.equal((await shop.operations.status(id)).state, 'completed');
    await assert.rejects(shop.client.cancel(id), /already completed/);
  });

  for (const how of ['an update', "Temporal's own cancel"]) {
    it(`soft deletes during the grace, and ${how} puts back the exact values`, async () => {
      const { id: user } = await shop.addUser();
      const exact = () => shop.sql(`select active, deleted_at::text from users where id = ${user}`);
      const [previous, database] = [await exact(), await shop.watch()];
      const id = await shop.request({ id: user });
      await shop.until(id, 'grace');
      assert.equal((await exact())[0].active, false);
      await (how === 'an update' ? shop.client.cancel(id) : shop.temporal.workflow.getHandle(id).cancel());
      // A repeat, after a lost reply, is never told that erasure has begun.
      await shop.client.cancel(id).catch(({ message }) => assert.match(message, /already cancelled/));
      assert.equal((await shop.client.wait(id)).state, 'cancelled');
      assert.deepEqual(await exact(), previous);
      await database.unchanged();
      assert.ok(!(await shop.ledger.vault.scopes()).includes(id));
    });
  }

  it('soft deletes the rows of other tables too, and undoes each to its own value', async () => {
    await shop.sql('create table posts (id int primary key, user_id int, state text)');
    const posts = {
      ownedBy: [{ column: 'user_id', table: 'users' }],
      erase: 'delete',
      softDelete: { state: { value: 'hidden' } },
    };
    shop.writeMap(shopMap({ tables: { posts } }));
    const { id: user } = await shop.addUser();
    await shop.sql(`insert into posts values (1, ${user}, 'draft'), (2, ${user}, null), (3, 1, 'live')`);
    const database = await shop.watch();
    const id = await shop.request({ id: user });
    await shop.until(id, 'grace');
    assert.deepEqual(
      (await shop.sql('select state from posts order by id')).map(({ state }) => state),
      ['hidden', 'hidden', 'live'],
    );
    await shop.client.cancel(id);
    await shop.client.wait(id);
    await database.unchanged();
    await shop.sql('drop table posts');
  });

  it('makes a second request for one person, by another identifier, a duplicate', async () => {
    const { id: user, email } = await shop.addUser();
    const database = await shop.watch();
    const first = await shop.request({ id: user });
    await shop.until(first, 'grace');
    const second = await shop.erase('user', { email });
    assert.deepEqual([second.state, second.duplicateOf], ['duplicate', first]);
    await shop.client.expedite(first, { by: 'officer' });
    assert.equal((await shop.client.wait(first)).state, 'completed');
    await database.onlyErased(user);
  });

  it('stays with the row that it found, though the email moves to someone else', async () => {
    const [ann, bob] = [await shop.addUser(), await shop.addUser()];
    shop.writeMap(shopMap({ policy: { sweep: 'off' } }));
    const id = await shop.request({ email: ann.email });
    await shop.until(id, 'grace');
    await shop.sql(
      `update users set email = 'new@example.com' where id = ${ann.id}; update users set email = '${ann.email}' where id = ${bob.id}`,
    );
    const database = await shop.watch();
    await shop.client.expedite(id);
    await shop.until(id, 'completed');
    await database.onlyErased(ann.id);
  });

  it('waits for approval, and never from the requester', async () => {
    shop.writeMap(shopMap({ policy: { approval: 'required' } }));
    const { id: user } = await shop.addUser();
    const database = await shop.watch();
    const id = await shop.request({ id: user }, { requestedBy: 'support', grace: '0' });
    const { version } = await shop.until(id, 'awaiting_approval');
    await assert.rejects(shop.client.approve(id, { by: ' Support' }), /requester cannot approve/);
    await assert.rejects(shop.client.approve(id, {}), /Say who approves/);
    await shop.client.expedite(id);
    await assert.rejects(shop.client.approve(id, { by: 'officer', ifVersion: version }), { outdated: true });
    await database.unchanged();
    await shop.client.approve(id, { by: 'officer' });
    assert.equal((await shop.client.wait(id)).approvedBy, 'officer');
    await database.onlyErased(user);
    assert.deepEqual(
      (await shop.events(id)).filter((event) => !event.startsWith('request_')),
      ['expedited', 'approved', 'certificate_issued'],
    );
  });

  it('erases nothing under a legal hold, and goes on when it is released', async () => {
    const { id: user, email } = await shop.addUser();
    const database = await shop.watch();
    const hold = await shop.operations.hold('user', { email }, { by: 'counsel', reason: `Claim by ${email}` });
    assert.equal(hold.reason, 'Claim by [the subject]');
    const id = await shop.request({ id: user }, { grace: '0' });
    await shop.until(id, 'held');
    await shop.client.expedite(id);
    await database.unchanged();
    await shop.operations.release(hold.id, 'counsel');
    assert.equal((await shop.client.wait(id)).state, 'completed');
    await database.onlyErased(user);
  });

  it("keeps the subject out of the log when the SDK's caller names them in a decision", async () => {
    for (const atOnce of [true, false]) {
      const { email } = await shop.addUser();
      const id = await shop.request({ email }, { grace: '1d' });
      if (!atOnce) await shop.until(id, 'grace');
      await shop.client.cancel(id, { by: email, reason: `${email.toUpperCase()} wants to stay` });
      await shop.client.wait(id);
      const { items } = await shop.ledger.audit.list({ request: id });
      const { actor, detail } = items.find(({ event }) => event === 'cancel_requested');
      assert.deepEqual([actor, detail], ['[the subject]', { reason: '[the subject] wants to stay' }]);
    }
  });

  it('holds a whole tenant for a hold on one of its users', async () => {
    await shop.sql(
      'create table teams (id int primary key); insert into teams values (7); alter table users add team_id int',
    );
    const tables = {
      teams: { erase: 'delete' },
      users: { ownedBy: [{ column: 'team_id', table: 'teams' }], erase: 'delete' },
    };
    shop.writeMap(shopMap({ tables, subjects: { team: { store: 'db', table: 'teams', identifiers: { id: 'id' } } } }));
    await shop.sql(`insert into users (id, email, active, team_id) values (9000, 'member@example.com', true, 7)`);
    const database = await shop.watch();
    await shop.operations.hold('user', { id: '9000' }, { by: 'counsel', reason: 'Case 1' });
    const { id } = await shop.operations.request({ subject: 'team', identifiers: { id: 7 }, grace: '0' });
    await shop.until(id, 'held');
    await shop.client.cancel(id);
    await shop.until(id, 'cancelled');
    await database.unchanged();
    await shop.sql('drop table teams; alter table users drop team_id');
  });

  it('returns the same request for the same idempotency key, also once Temporal has forgotten it', async () => {
    const { id: user } = await shop.addUser();
    const request = {
      subject: 'user',
      identifiers: { id: user },
      grace: '0',
      idempotencyKey: `ticket-${shop.taskQueue}`,
    };
    const { id } = await shop.client.request(request);
    assert.deepEqual(await shop.client.request(request), { id, created: false });
    await shop.client.wait(id);
    await shop.temporal.workflowService.deleteWorkflowExecution({
      namespace: shop.namespace,
      workflowExecution: { workflowId: id },
    });
    await eventually(() => assert.rejects(shop.client.status(id), UnknownRequestError));
    assert.equal((await shop.operations.status(id)).state, 'completed');
    await assert.rejects(shop.operations.decide(id, 'cancel', {}), DecisionRefusedError);

    await shop.sql(`insert into users (id, email, active) values (${user}, 'newcomer@example.com', true)`);
    const database = await shop.watch();
    assert.equal((await shop.client.request(request)).id, id);
    assert.deepEqual(
      [(await shop.client.wait(id)).state, (await shop.ledger.certificates.revisions(id)).length],
      ['completed', 1],
    );
    await assert.rejects(shop.operations.request({ ...request, identifiers: { id: 1 } }), IdempotencyConflictError);
    await database.unchanged();
  });

  it('does not lock a subject out when their request was terminated', async () => {
    const { id: user } = await shop.addUser();
    const database = await shop.watch();
    const first = await shop.request({ id: user });
    await shop.until(first, 'grace');
    await shop.temporal.workflow.getHandle(first).terminate();
    assert.equal((await shop.erase('user', { id: user })).state, 'completed');
    await database.onlyErased(user);
    assert.deepEqual(codesOf(await shop.operations.status(first)), ['terminated']);
    assert.ok(!(await shop.ledger.vault.scopes()).includes(first));
  });

  it('clears up after a terminated request, and undoes its soft delete', async () => {
    const [ann, bob] = [await shop.addUser(), await shop.addUser()];
    const living = await shop.request({ id: bob.id });
    await shop.until(living, 'grace');
    const database = await shop.watch();
    const id = await shop.request({ id: ann.id });
    await shop.until(id, 'grace');
    await shop.temporal.workflow.getHandle(id).terminate();
    assert.equal(
      await shop.temporal.workflow.execute('tidyTerminated', { taskQueue: shop.taskQueue, workflowId: `tidy-${id}` }),
      1,
    );
    await database.unchanged();
    assert.deepEqual(
      (await shop.ledger.vault.scopes()).filter((scope) => scope === id || scope === living),
      [living],
    );
  });

  it('names a mistake before anything starts', async () => {
    const refused = (request, message) =>
      assert.rejects(shop.operations.request(request), { name: 'UsageError', message });
    await refused({ subject: 'usr', identifiers: { id: '1' } }, /no subject usr\. Did you mean user\?/);
    await refused({ subject: 'user', identifiers: { mail: 'a@b.c' } }, /no identifier mail\. Use one of: id, email/);
    await refused({ subject: 'user', identifiers: { email: ' ' } }, /email is blank/);
    await refused({ subject: 'user', identifiers: { id: 2 ** 53 } }, /may have been rounded/);
    await refused({ subject: 'user', identifiers: { id: '1' }, receivedAt: '0000-01-01' }, /not a date in the past/);
    await refused({ subject: 'user', identifiers: { id: '1' }, grace: 'soon' }, /not a duration/);
  });

  it("blocks, and does not fail, on a mistake sent with Temporal's own tools", async () => {
    const database = await shop.watch();
    const inputs = [
      { subject: 'usr', identifiers: { id: '1' } },
      { subject: 'user' },
      'text',
      { subject: 'user', identifiers: { id: '1' }, replayOf: 'x' },
      { received: {} },
    ];
    await Promise.all(
      inputs.map(async (input, at) => {
        const workflowId = `${shop.taskQueue}-${at}`;
        await shop.temporal.workflow.start('erasure', { workflowId, taskQueue: shop.taskQueue, args: [input] });
        assert.deepEqual(codesOf(await shop.client.wait(workflowId)), ['bad_request']);
        await assert.rejects(shop.client.waive(workflowId, { by: 'a', reason: 'b' }), /cannot be waived/);
        await shop.client.cancel(workflowId);
        await shop.until(workflowId, 'cancelled');
      }),
    );
    await database.unchanged();
  });

  it('gives an id with no worker up, and keeps a decision sent before the first step', async () => {
    const { id: user } = await shop.addUser();
    const database = await shop.watch();
    await shop.workers[0].stop();
    const plain = new ErasureClient(shop.temporal, { taskQueue: shop.taskQueue });
    const [byUpdate, byTemporal] = await Promise.all(
      [1, user].map((id) => plain.request({ subject: 'user', identifiers: { id }, grace: '1h' })),
    );
    const cancelling = plain.cancel(byUpdate.id, { by: 'support' });
    await shop.temporal.workflow.getHandle(byTemporal.id).cancel();
    await shop.startWorker();
    await cancelling;
    for (const { id } of [byUpdate, byTemporal]) {
      await shop.until(id, 'cancelled');
      await eventually(async () => assert.ok((await shop.events(id)).includes('cancel_requested')));
    }
    await database.unchanged();
  });
});
