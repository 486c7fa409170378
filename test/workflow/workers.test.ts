import assert from 'node:assert/strict';
import { ErasureClient } from '../../src/client.js';
import { spawnEfface } from '../support/cli.js';
import { eventually } from '../support/eventually.js';
import { snapshot } from '../support/snapshot.js';
import { connected } from '../support/sql.js';
import { openShop, type Shop, shopMap } from './shop.js';

describe('workers in processes of their own', () => {
  let shop: Shop;
  let workers = [];
  before(async function () {
    shop = await openShop(this, { worker: false });
  });
  afterEach(async () => {
    await Promise.all(workers.map((worker) => worker.stop('SIGKILL')));
    workers = [];
  });
  after(() => shop?.stop());

  const startWorker = () => {
    workers.push(
      spawnEfface(['worker', '--map', shop.mapFile], {
        cwd: shop.folder,
        env: { ...shop.variables, EFFACE_LOG_LEVEL: 'trace' },
      }),
    );
    return workers.at(-1);
  };

  it('finishes, with one certificate, an erasure whose worker was killed half-way', async () => {
    const { id: user } = await shop.addUser();
    const database = await shop.watch();
    const id = await shop.request({ id: user }, { grace: '0' });
    await connected(shop.url, async (run) => {
      // The lock stops the erasure between the orders and their user.
      await run(`begin; select from users where id = ${user} for update`);
      const doomed = startWorker();
      await eventually(async () => (await shop.sql(`select from orders where user_id = ${user}`)).length === 0);
      await doomed.stop('SIGKILL');
      await shop.sql(
        "select pg_terminate_backend(pid) from pg_stat_activity where wait_event_type = 'Lock' and datname = current_database()",
      );
      await run('rollback');
    });
    assert.deepEqual(Object.keys(await database.since()), ['orders']);
    startWorker();
    await shop.until(id, 'completed');
    await database.onlyErased(user);
    assert.equal((await shop.ledger.certificates.revisions(id)).length, 1);
    assert.deepEqual((await shop.certificate(id)).stores[0].counts, { deleted: 3 });
    assert.deepEqual((await shop.ledger.audit.verify()).problems, []);
  });

  it('leaves no trace of the person in Temporal, the ledger, the logs or the certificate', async () => {
    const [email, name] = ['zephyrine.quill@example.com', 'Zephyrine Quill'];
    await shop.sql(`
      insert into users values (500, '${email}', '${name}', true, null); insert into orders values (50001, 500), (50002, 500);
      create function complain() returns trigger language plpgsql as $$ begin raise exception 'Keep % <%>', old.name, old.email; end $$;
      create trigger complain before delete on users for each row execute function complain();`);
    shop.writeMap(shopMap({ tables: { users: { erase: 'delete', softDelete: { name: { value: 'Hidden' } } } } }));
    const database = await shop.watch();
    const worker = startWorker();
    // Unsealed, as the `temporal` command sends it, so that the first run really holds the address.
    const plain = new ErasureClient(shop.temporal, { taskQueue: shop.taskQueue });
    const { id } = await plain.request({ subject: 'user', identifiers: { email }, requestedBy: email, grace: '1s' });
    const statuses = [await shop.until(id, 'blocked')];
    await shop.sql(
      `create or replace function complain() returns trigger language plpgsql as $$ begin return '${email} ${name}'::int; end $$`,
    );
    await shop.client.retry(id);
    statuses.push(await shop.until(id, 'blocked'));
    const duplicate = await plain.request({ subject: 'user', identifiers: { email } });
    await shop.until(duplicate.id, 'duplicate');
    await shop.sql('drop function complain cascade');
    await shop.client.retry(id);
    statuses.push(await shop.until(id, 'completed'));
    await database.onlyErased(500);

    const histories = await eventually(async () => {
      const runs = [];
      for await (const run of shop.temporal.workflow.list({ query: `TaskQueue = "${shop.taskQueue}"` })) runs.push(run);
      assert.equal(runs.filter(({ workflowId }) => workflowId === id || workflowId === duplicate.id).length, 2);
      return Promise.all(
        runs.map(async ({ workflowId, runId, raw }) => [
          raw,
          await shop.temporal.workflow.getHandle(workflowId, runId).fetchHistory(),
        ]),
      );
    });
    for (const [, history] of histories) {
      const { workflowId, firstExecutionRunId, continuedExecutionRunId } =
        history.events[0].workflowExecutionStartedEventAttributes;
      if (continuedExecutionRunId)
        await assert.rejects(shop.temporal.workflow.getHandle(workflowId, firstExecutionRunId).fetchHistory());
    }
    const { stdout, stderr } = await worker.stop();
    const places = {
      histories,
      statuses,
      ledger: await snapshot(shop.ledgerUrl),
      logs: stdout + stderr,
      certificate: await shop.certificate(id),
    };
    const telltales = { histories: 'db.*users', statuses: 'blocked', ledger: id, logs: 'level', certificate: id };
    for (const [place, content] of Object.entries(places)) {
      const text = readable(content);
      assert.match(text, new RegExp(telltales[place]), `The search of the ${place} sees nothing at all`);
      assert.doesNotMatch(text, /zephyrine|quill/i, place);
    }
  });
});

/** All the text in a value, with bytes and PostgreSQL's hex read as text too. */
function readable(value): string {
  if (value instanceof Uint8Array) return Buffer.from(value).toString('latin1');
  if (typeof value === 'string') return value.startsWith('\\x') ? readable(Buffer.from(value.slice(2), 'hex')) : value;
  return typeof value === 'object' && value ? Object.values(value).map(readable).join(' ') : String(value);
}
