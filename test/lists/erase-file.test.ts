import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readList } from '../../src/lists/read-list.js';
import { requestList } from '../../src/lists/request-list.js';
import { efface, effaceJson } from '../support/cli.js';
import { openShop, type Shop } from '../workflow/shop.js';
import { workbook } from './workbook.js';

describe('erase --file', () => {
  let shop: Shop;
  before(async function () {
    shop = await openShop(this);
  });
  after(() => shop?.stop());

  function command(contents: string | Buffer, ...flags: string[]) {
    writeFileSync(join(shop.folder, 'list'), contents);
    return ['erase', 'user', '--file', 'list', '--grace', '0', ...flags];
  }
  const where = (input?: string) => ({ cwd: shop.folder, env: shop.variables, input });

  it('previews, and requests nothing without a yes', async () => {
    const { email } = await shop.addUser();
    const [declined, unanswered] = await Promise.all([
      efface(command(`email\n${email}`), where('n\n')),
      efface(command(`email\n${email}`), where('')),
    ]);
    assert.deepEqual([declined.code, unanswered.code], [1, 2]);
    assert.match(declined.stderr, /To erase: 1\..*\nRequest 1 user erasure\? \[y\/N\] Nothing was requested/);
    assert.match(unanswered.stderr, /--yes/);
    const workflows = shop.temporal.workflow.list({ query: `TaskQueue = "${shop.taskQueue}"` });
    assert.ok((await workflows[Symbol.asyncIterator]().next()).done);
  });

  it('erases those it names and no one else, gives a result a row, and is harmless to repeat in another form', async () => {
    const { id, email } = await shop.addUser();
    const database = await shop.watch();
    const first = await efface(
      command(`Requests\n\nID;E-mail\n;${email}\n1E+17;\n;${email.toUpperCase()}\n`, '--wait'),
      where('yes\n'),
    );
    assert.match(
      first.stdout,
      /^Row 4: requested as \S+ \(completed\)\nRow 5: refused \(rounded_id\).*\nRow 6: repeats row 4\n$/,
    );
    assert.match(first.stderr, /Requesting \[#+\] 3\/3/);
    assert.deepEqual([first.code, (first.stdout + first.stderr).includes(email)], [1, false]);
    await database.onlyErased(id);

    await shop.sql(`insert into users values (${id}, '${email}', 'Back again', true, null)`);
    const since = await shop.watch();
    const again = await effaceJson(
      command(workbook({ rows: [['email'], [email.toUpperCase()]] }), '--yes', '--wait'),
      where(),
    );
    const request = /erasure-\w+/.exec(first.stdout)![0];
    assert.deepEqual(
      [again.exit, again.rows],
      [0, [{ row: 2, result: 'already_requested', id: request, state: 'completed' }]],
    );
    await since.unchanged();

    await efface(command(`email\n${email}`, '--yes', '--wait', '--batch', 'april'), where());
    assert.deepEqual(await shop.sql(`select id from users where id = ${id}`), []);
  });

  it('goes on after an interruption, in order, with ids that only its own ledger can make', async function () {
    const text = `email\n${Array.from({ length: 20 }, (_, at) => `nobody${at}@example.com`).join('\n')}`;
    const list = await readList(Buffer.from(text), { kind: 'user', identifiers: { email: 'email' } });
    await shop.workers[0]!.stop();
    const { client } = shop;
    const start = client.request;
    let first: ReturnType<typeof start>;
    client.request = async (request) => {
      if (first) throw new Error('Cut off');
      first = start.call(client, request);
      return first;
    };
    await assert.rejects(requestList(shop.operations, list).next(), /Cut off/);
    await first;
    client.request = start;
    const results: any[] = [];
    for await (const result of requestList(shop.operations, list, { requestedBy: 'nobody19@example.com' }))
      results.push(result);
    assert.deepEqual(
      results.map(({ row }) => row),
      Array.from({ length: 20 }, (_, at) => at + 2),
    );
    assert.deepEqual(
      [results[0].result, results[19].result, new Set(results.map(({ id }) => id)).size],
      ['already_requested', 'requested', 20],
    );

    // No worker is up.
    const requesters = (await shop.operations.list({ state: 'received' })).items.map(({ requestedBy }) => requestedBy);
    assert.deepEqual([requesters.length, requesters.filter((name) => name === 'the subject').length], [19, 1]);

    const other = await openShop(this, { worker: false });
    for await (const result of requestList(other.operations, list)) assert.equal(result.result, 'requested');
    await other.stop();
  });
});
