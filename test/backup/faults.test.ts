import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import {
  appendFileSync,
  chmodSync,
  linkSync,
  readdirSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { backupEraser } from '../../src/engine/backup/eraser.js';
import { runPass } from '../../src/engine/backup/pass.js';
import { PassingError } from '../../src/errors.js';
import type { BackupStore } from '../../src/stores/backup/backup-store.js';
import { eventually } from '../support/eventually.js';
import { PROJECT } from '../support/shared.js';
import { tempFolder } from '../support/temp-folder.js';
import { closeSites, dump, gapsOf, mapOf, openBackups } from './backups.js';
import { type SmallShop, smallShop } from './small-shop.js';

describe('a rewrite that meets a fault', () => {
  let shop: SmallShop;
  before(async function () {
    shop = await smallShop(this);
  });
  after(closeSites);

  function open() {
    const scratch = tempFolder('scratch');
    const setting = { ...shop.setting, backup: { scratch, match: 'shop*' } };
    const backups = openBackups(setting);
    backups.put('shop.gz', shop.packed);
    const map = join(backups.folder, 'efface.yml');
    writeFileSync(map, JSON.stringify(mapOf(setting)));
    const inChild = (limit: string, ...args: string[]) =>
      spawnSync(
        'sh',
        [
          '-c',
          `ulimit -f ${limit}; exec "$@"`,
          'sh',
          process.execPath,
          '--import=tsx',
          'test/backup/one-pass.ts',
          map,
          ...args,
        ],
        { cwd: PROJECT, encoding: 'utf8' },
      );
    const untouched = () => assert.deepEqual([backups.get('shop.gz'), readdirSync(scratch)], [shop.packed, []]);
    return { ...backups, inChild, untouched, store: () => backups.site.stores.get<BackupStore>('nightly') };
  }

  it('leaves the original whole when killed in mid-write, and the next pass clears up and finishes', async () => {
    const backups = open();
    chmodSync(backups.path('shop.gz'), 0o640);
    assert.equal(backups.inChild('unlimited', '1', 'crash').signal, 'SIGKILL');
    backups.untouched();
    assert.equal(readdirSync(backups.path()).length, 2);
    await backups.erase({ id: '1' });
    assert.deepEqual(gunzipSync(backups.get('shop.gz')), shop.without(1));
    assert.deepEqual(
      [readdirSync(backups.path()), statSync(backups.path('shop.gz')).mode & 0o777],
      [['shop.gz'], 0o640],
    );
  });

  it('removes its scratch folder even when it is killed', async () => {
    const parent = tempFolder('scratch');
    const script = `const { ScratchFolder } = await import('./src/dump/scratch-folder.ts'); console.log((await ScratchFolder.create(process.argv[1])).path)`;
    const child = spawn(process.execPath, ['--import=tsx', '--input-type=module', '-e', script, parent], {
      cwd: PROJECT,
    });
    const [path] = await once(child.stdout, 'data');
    assert.equal(statSync(String(path).trim()).mode & 0o777, 0o700);
    child.kill('SIGKILL');
    await eventually(() => readdirSync(parent).length === 0);
  });

  it('names the cause when scratch space runs out', () => {
    const backups = open();
    const [problem] = JSON.parse(backups.inChild('256', '2').stdout);
    assert.equal(problem.code, 'no_scratch_space');
    assert.match(problem.message, /In shop.gz, .*EFBIG/);
    backups.untouched();
  });

  it("waits, and names the cause, when the backups' disk is full", async () => {
    const backups = open();
    const { objects } = await backups.store();
    const write = objects.write.bind(objects);
    async function* full(body) {
      for await (const chunk of body) yield chunk.subarray(0, 100);
      throw Object.assign(new Error('full'), { code: 'ENOSPC', syscall: 'write' });
    }
    objects.write = (key, body, options) => write(key, full(body), options);
    const job = await backups.eraseLive({ id: '3' });
    await assert.rejects(backups.finish(job), (error) => error instanceof PassingError && /ENOSPC/.test(error.message));
    backups.untouched();
    assert.deepEqual(readdirSync(backups.path()), ['shop.gz']);
    objects.write = write;
    assert.deepEqual((await backups.finish(job)).report.counts, { deleted: 2, rewritten: 1 });
  });

  it('names each file that it cannot read, leaves it whole, and rewrites the others', async function () {
    const backups = open();
    const archive = dump(this, shop.url, '-Fc');
    const files = {
      'shop-a': [shop.packed.subarray(0, -20), /cut short/],
      'shop-b': [shop.plain.subarray(0, shop.plain.indexOf('COPY public.users')), /closing comment/],
      'shop-c': [archive.subarray(0, -30), /cut short/],
      'shop-d': [dump(this, shop.url, '-Ft'), /tar file/],
      'shop-e': [Buffer.from('-- MySQL dump 10.13\n'), /backup of mysql, and db is postgres/],
      'shop-f': [Buffer.from('COPY public.people (id) FROM stdin;\n4\n\\.\n'), /none of the tables/],
    } as const;
    for (const [name, [bytes]] of Object.entries(files)) {
      backups.put(name, bytes);
      utimesSync(backups.path(name), 1e9, 1e9);
    }
    const { problems } = await backups.erase({ id: '4' }).catch((error) => error);
    assert.equal(problems.length, Object.keys(files).length, JSON.stringify(problems));
    for (const [at, [name, [bytes, cause]]] of Object.entries(files).entries()) {
      assert.match(problems[at].message, new RegExp(`^In ${name}, .*${cause.source}`));
      assert.deepEqual(backups.get(name), bytes);
    }
    assert.deepEqual(gunzipSync(backups.get('shop.gz')), shop.without(4));
  });

  it('waits for a backup that is still being written', async () => {
    const backups = open();
    backups.put('shop.sql', shop.plain.subarray(0, 3000));
    const { objects } = await backups.store();
    const read = objects.read.bind(objects);
    objects.read = async (object: any) => {
      const chunks = [];
      for await (const chunk of (await read(object))!) chunks.push(chunk);
      if (object.key === 'shop.sql')
        appendFileSync(backups.path('shop.sql'), shop.plain.subarray(Buffer.concat(chunks).length));
      return (async function* () {
        yield* chunks;
      })();
    };
    const job = await backups.eraseLive({ id: '5' });
    await assert.rejects(backups.finish(job), (error: PassingError) => error.problem?.code === 'backup_changing');
    objects.read = read;
    await backups.finish(job);
    assert.deepEqual(backups.get('shop.sql'), shop.without(5));
  });

  it('loses no erasure when two passes meet on one file', async () => {
    const backups = open();
    const [first, second] = [await backups.eraseLive({ id: '6' }), await backups.eraseLive({ id: '7' })];
    const store = await backups.store();
    const write = store.objects.write.bind(store.objects);
    store.objects.write = async (...args) => {
      store.objects.write = write;
      await runPass([second], store);
      return write(...args);
    };
    await assert.rejects(backups.finish(first), (error: PassingError) => error.problem?.code === 'object_changed');
    await backups.finish(first);
    assert.deepEqual(gunzipSync(backups.get('shop.gz')), shop.without(6, 7));
  });

  it('does not touch a backup once a hold has come in the middle of the pass', async () => {
    const backups = open();
    let checks = 0;
    const job = { ...(await backups.eraseLive({ id: '8' })), checkpoint: async () => assert.ok(++checks < 2, 'held') };
    await assert.rejects(backups.finish(job), /held/);
    backups.untouched();
  });

  it('certifies no file that came after the pass, and reports links that it does not follow', async () => {
    const backups = open();
    linkSync(backups.path('shop.gz'), join(backups.folder, 'twin.gz'));
    symlinkSync(join(backups.folder, 'twin.gz'), backups.path('shop-latest.gz'));
    const job = await backups.eraseLive({ id: '9' });
    await backupEraser.erase(job, 'nightly');
    backups.put('shop-late.sql', shop.plain);
    assert.equal((await backupEraser.verify(job, 'nightly')).remaining, 1);
    const verdict = await backups.finish(job);
    assert.deepEqual(
      [verdict.remaining, verdict.report.counts, gapsOf(verdict)],
      [0, { deleted: 4, rewritten: 2 }, ['hard_link', 'symbolic_link']],
    );
    assert.deepEqual(backups.get('shop-late.sql'), shop.without(9));
  });

  it('says so when nothing matches, and refuses a map that cannot work before anything is erased', async () => {
    const empty = openBackups(shop.setting);
    assert.deepEqual(
      (await (await empty.site.stores.get('nightly')).check()).map(({ code }) => code),
      ['no_backups_found'],
    );
    assert.deepEqual(gapsOf(await empty.erase({ id: '10' })), ['no_backups_found']);
    await assert.rejects(
      async () => openBackups({ ...shop.setting, backup: { of: 'bd' } }).eraseLive({ id: '11' }),
      /No store is called bd/,
    );
    assert.throws(() => openBackups({ ...shop.setting, backup: { method: 'expire' } }), /add keptFor/);
  });
});
