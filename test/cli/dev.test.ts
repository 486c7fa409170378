import assert from 'node:assert/strict';
import { temporalProgram } from '../servers/temporal.js';
import { caller, PASSWORD } from '../support/api.js';
import { efface, effaceJson, spawnEfface, startProgram } from '../support/cli.js';
import { eventually } from '../support/eventually.js';
import { type ExampleShop, exampleShop } from '../support/example-shop.js';
import { descendantsOf, stillAlive } from '../support/processes.js';
import { changes, snapshot } from '../support/snapshot.js';
import { query } from '../support/sql.js';

const DEV = ['dev', '--json', '--port', '0', '--temporal-port', '0', '--ui-port', '0'];

describe('efface dev', () => {
  let shop: ExampleShop;
  let dev: ReturnType<typeof spawnEfface>;
  let links: any;
  let binary: string;

  const run = (...args: string[]) => effaceJson(args, shop);
  const temporal = async (...args: string[]) => {
    const { code, stdout, stderr } = await startProgram(binary, ['workflow', ...args, '--address', links.temporal])
      .ended;
    assert.equal(code, 0, stderr);
    return stdout;
  };

  before(async function () {
    shop = await exampleShop(this, (map) => map.replace('policy:', 'policy:\n  approval: required'));
    binary = await temporalProgram(this);
    dev = spawnEfface(DEV, shop);
    await dev.shows(/Ready.*\}/s);
    links = JSON.parse(dev.seen.stdout);
  });

  after(() => dev?.stop());

  it("serves Temporal's Web UI, and refuses a second dev on the same home", async () => {
    assert.match(await (await fetch(links.temporalUi)).text(), /<html/i);
    const second = await efface(DEV, shop);
    assert.equal(second.code, 2);
    assert.match(second.stderr, /already running/);
  });

  it('serves the API and the console, and lets the first admin in by the link that it prints', async () => {
    const visitor = caller(links.console);
    assert.match((await visitor.get('/')).text, /<html/i);
    assert.equal((await visitor.get('/v1/map')).status, 401);
    const first = { secret: links.firstAdmin.split('#')[1], email: 'dana@staff.example', password: PASSWORD };
    const cookie = (await visitor.post('/v1/invitations/accept', first)).headers.getSetCookie()[0].split(';')[0];
    assert.equal((await caller(links.console, { cookie }).get('/v1/subjects')).body.items[0].kind, 'customer');
  });

  it("takes start, query, update, list and cancel from Temporal's own CLI", async () => {
    const before = await snapshot(shop.url);
    const statusOf = async (id: string) =>
      JSON.parse(await temporal('query', '--workflow-id', id, '--name', 'status', '-o', 'json')).queryResult[0];
    const reaches = (id: string, state: string) =>
      eventually(async () => assert.equal((await statusOf(id)).state, state));

    for (const [id, cancel] of [
      ['by-update', ['update', 'execute', '--name', 'cancel']],
      ['by-cancel', ['cancel']],
    ] as const) {
      const input = '{"subject":"customer","identifiers":{"id":"2"}}';
      await temporal('start', '--type', 'erasure', '--task-queue', 'efface', '--workflow-id', id, '--input', input);
      await reaches(id, 'awaiting_approval');
      await temporal('update', 'execute', '--workflow-id', id, '--name', 'approve', '--input', '{"by":"dana"}');
      await reaches(id, 'grace');
      assert.deepEqual(Object.keys(changes(before, await snapshot(shop.url))), ['customer']);
      await eventually(async () => (await temporal('list', '--query', 'ErasureState = "grace"')).includes(id));
      await temporal(...cancel, '--workflow-id', id);
      await reaches(id, 'cancelled');
      assert.deepEqual(await snapshot(shop.url), before);
    }
  });

  it('carries a request through approval, an extension, a hold, a block, a retry and a waiver', async () => {
    await query(shop.url, "update review set body = 'Ask jasmina@example.com' where id = 2");
    const before = await snapshot(shop.url);
    const { id } = await run('erase', 'customer', 'id=10', '--by', 'ari');
    const own = await run('approve', id, '--by', 'ari');
    assert.equal(own.exit, 2);
    assert.match(own.problems[0].message, /requester cannot approve/);
    const { approvedBy, deadline } = await run('approve', id, '--by', 'dana');
    assert.equal(approvedBy, 'dana');
    assert.ok((await run('extend', id, '--reason', 'Many systems')).deadline > deadline);

    const hold = await run('hold', 'customer', 'email=jasmina@example.com', '--reason', 'Case 12');
    await run('expedite', id);
    await eventually(async () => assert.equal((await run('status', id)).state, 'held'));
    assert.match((await efface(['holds'], shop)).stdout, new RegExp(`${hold.id} .* Case 12`));
    assert.equal((await run('certificate', id)).problems[0].code, 'no_certificate');
    assert.equal((await run('release', 'customer', 'id=10')).holds[0].id, hold.id);

    const blocked = await run('status', id, '--wait');
    assert.deepEqual([blocked.exit, blocked.problems[0].code], [3, 'residue_found']);
    assert.match(
      (await efface(['list', '--state', 'blocked'], shop)).stdout,
      new RegExp(`${id} +blocked .*residue_found`),
    );
    assert.equal((await run('retry', id, '--wait')).exit, 3);
    const waived = await run('waive', id, '--by', 'dana', '--reason', "Another customer's words", '--wait');
    assert.deepEqual([waived.exit, waived.state], [0, 'completed']);

    const { stores } = await run('certificate', id);
    assert.equal(stores.find(({ outcome }: any) => outcome === 'waived').by, 'dana');
    const { customer, review, purchase } = changes(before, await snapshot(shop.url));
    assert.deepEqual(
      [customer, review, purchase].map(({ removed }) => removed.map((row) => row.id)),
      [[10], [3], [104]],
    );
  });

  it('stops at Ctrl-C, and leaves no process', async () => {
    const servers = descendantsOf(dev.child.pid!);
    assert.ok(servers.length > 0);
    assert.equal((await dev.stop()).code, 0);
    assert.deepEqual(stillAlive(servers), []);
  });
});
