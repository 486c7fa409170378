import assert from 'node:assert/strict';
import { cpSync, existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { compactVerify, createLocalJWKSet, importJWK } from 'jose';
import { efface, effaceJson, spawnEfface } from '../support/cli.js';
import { eventually } from '../support/eventually.js';
import { type ExampleShop, exampleShop } from '../support/example-shop.js';
import { descendantsOf, processesNaming, stillAlive } from '../support/processes.js';
import { changes, snapshot } from '../support/snapshot.js';

describe('the CLI with nothing configured', () => {
  let shop: ExampleShop;

  before(async function () {
    shop = await exampleShop(this);
  });

  it('plans as a tree, and neither writes nor starts anything', async () => {
    const before = await snapshot(shop.url);
    const { code, stdout } = await efface(['plan', 'customer', 'email=mina@example.com'], shop);
    assert.equal(code, 0);
    assert.match(stdout, /^shop\.customer +delete 1 /);
    assert.match(stdout, /^│ {2}└─ shop\.purchase_item +delete 3 /m);
    assert.match(stdout, /shop\.review +anonymize 1 /);
    assert.deepEqual(await snapshot(shop.url), before);
    assert.equal(existsSync(join(shop.cwd, '.efface')), false);
  });

  it('erases one customer and nobody else, and proves it to someone with only two files', async () => {
    const [before, files] = [await snapshot(shop.url), shop.files()];
    const erased = await effaceJson(['erase', 'customer', 'email=mina@example.com', '--grace', '0', '--wait'], shop);
    assert.deepEqual([erased.exit, erased.state, erased.problems], [0, 'completed', []]);
    assert.deepEqual(processesNaming(shop.cwd), []);

    const changed = changes(before, await snapshot(shop.url));
    const removed = Object.entries(changed).map(([table, { removed }]) => [
      table,
      removed.map((row) => row.id ?? row.purchase_id ?? row.address),
    ]);
    assert.deepEqual(Object.fromEntries(removed), {
      customer: [1],
      purchase: [101, 103],
      purchase_item: [101, 101, 103],
      review: [1],
      newsletter: ['Mina@Example.com'],
    });
    assert.deepEqual(
      Object.values(changed).flatMap(({ added }) => added),
      [{ id: 1, product_id: 1, author_id: 0, stars: 5, signature: null, body: null }],
    );
    assert.deepEqual(
      files.filter((file) => !shop.files().includes(file)),
      ['avatars/4f9c.svg', 'receipts/101.txt', 'receipts/103.txt', 'uploads/1/gift-note.txt'],
    );

    // Started together, so they also share one set of servers.
    const [{ stdout: jws }, { stdout: keys }, audit] = await Promise.all([
      efface(['certificate', erased.id], shop),
      efface(['keys', 'public'], shop),
      effaceJson(['audit', 'verify'], shop),
    ]);
    assert.deepEqual([audit.exit, audit.ok, audit.certificates], [0, true, 1]);
    await compactVerify(jws.trim(), await importJWK(JSON.parse(keys)));
    await compactVerify(jws.trim(), createLocalJWKSet(JSON.parse(keys)));

    const auditor = { cwd: shop.cwd, env: { EFFACE_HOME: 'unused' } };
    writeFileSync(join(shop.cwd, 'keys.json'), `\uFEFF${keys}`, 'utf16le');
    const verify = (input: string) => effaceJson(['verify', '-', '--key', 'keys.json'], { ...auditor, input });
    const valid = await verify(jws.replace(/.{72}/g, '$&\r\n'));
    assert.deepEqual([valid.exit, valid.valid, valid.payload.request], [0, true, erased.id]);
    const forged = await verify(`${jws.slice(0, 200)}${jws[200] === 'A' ? 'B' : 'A'}${jws.slice(201)}`);
    assert.deepEqual([forged.exit, forged.valid], [1, false]);
    assert.equal(existsSync(join(shop.cwd, 'unused')), false);
  });

  it('keeps a request through a killed command, and cancels it from another while a third waits', async () => {
    const before = await snapshot(shop.url);
    const erasing = spawnEfface(['erase', 'customer', 'id=2', '--wait'], shop);
    const [, id] = await erasing.shows(/Accepted as (\S+)\n.*grace, until/s);
    assert.equal(changes(before, await snapshot(shop.url)).customer.added[0].active, false);
    const servers = descendantsOf(erasing.child.pid!);
    await erasing.stop('SIGKILL');
    await eventually(() => assert.deepEqual(stillAlive(servers), []));

    const waiting = spawnEfface(['status', id, '--wait', '--json'], shop);
    await waiting.shows(/grace, until/);
    cpSync(join(shop.cwd, 'efface.yml'), join(shop.cwd, 'other.yml'));
    const otherMap = await efface(['erase', 'customer', 'id=10', '--grace', '0', '--map', 'other.yml'], shop);
    assert.equal(otherMap.code, 2);
    assert.match(otherMap.stderr, /with another map/);

    const cancelled = await effaceJson(['cancel', id], shop);
    assert.deepEqual([cancelled.exit, cancelled.state], [0, 'cancelled']);
    assert.equal(JSON.parse((await waiting.ended).stdout).state, 'cancelled');
    assert.deepEqual(await snapshot(shop.url), before);
  });

  it('exits 3 for a blocked request, and shows it later without the variables of the map', async () => {
    const blocked = await effaceJson(['erase', 'customer', 'id=0', '--grace', '0'], shop);
    assert.deepEqual([blocked.exit, blocked.state, blocked.problems[0].code], [3, 'blocked', 'protected_subject']);
    const later = await effaceJson(['status', blocked.id], { cwd: shop.cwd });
    assert.deepEqual([later.exit, later.problems], [3, blocked.problems]);
  });
});
