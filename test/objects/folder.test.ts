import assert from 'node:assert/strict';
import { chmod, link, open, readdir, stat, symlink } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { collect } from '../../src/stores/objects/object-store.js';
import { fill, folderPlace, type Place } from './places.js';
import { closeWorlds, problemOf, world } from './world.js';

describe('folders', () => {
  let place: Place;
  let outside: Place;
  const media = (more = {}) => ({ ...place.entry, prefixes: ['u/{person.id}/'], overwrite: true, ...more });
  const at = (key: string) => join(place.name, key);
  beforeEach(async () => {
    [place, outside] = [folderPlace(), folderPlace()];
    await fill(place, ['u/1/deep/er/a', 'u/10/a']);
    await outside.put('a', 'precious');
  });
  afterEach(async () => {
    await closeWorlds();
    assert.equal(String(await outside.get('a')), 'precious');
    assert.equal(String(await place.get('u/10/a')), 'u/10/a');
  });

  for (const overwrite of [true, false]) {
    it(`claims physical erasure only when it overwrote (overwrite: ${overwrite})`, async () => {
      await chmod(at('u/1/deep/er/a'), 0o444);
      const held = await open(at('u/1/deep/er/a'));
      const { erasure } = await (await world({ media: media({ overwrite }) })).erase();
      const bytes = String(await held.readFile().finally(() => held.close()));
      assert.deepEqual([erasure, bytes], overwrite ? ['physical', '\0'.repeat(13)] : ['logical', 'u/1/deep/er/a']);
      assert.deepEqual(await readdir(at('u')), ['10']);
    });
  }

  it('removes links, leaves what they lead to, and says so', async () => {
    await symlink(join(outside.name, 'a'), at('u/1/file-link'));
    await symlink(outside.name, at('u/1/folder-link'));
    await link(at('u/10/a'), at('u/1/hard-link'));
    const { erasure, notCovered } = await (await world({ media: media() })).erase();
    assert.deepEqual(await place.keys(), ['u/10/a']);
    assert.deepEqual([erasure, notCovered], ['logical', [{ code: 'link_not_followed', store: 'media', count: 3 }]]);
  });

  it('goes through no link on the way to a prefix or a key', async () => {
    await symlink(outside.name, at('u/2'));
    await symlink(outside.name, at('shortcut'));
    const app = await world({ media: media(), uploads: [[2, 'shortcut/a']] });
    assert.deepEqual((await app.erase(2)).notCovered, [{ code: 'link_not_followed', store: 'media', count: 2 }]);
    const store = await app.store();
    assert.equal(await store.read('shortcut/a'), undefined);
    assert.equal((await problemOf(store.write('shortcut/a', []))).code, 'unsafe_key');
  });

  it('counts paths that lead out of the root as fitting no store', async () => {
    const out = join(outside.name, 'a');
    const climbing = relative(place.name, out);
    const values = [
      climbing,
      out,
      `file://${out}`,
      `${at('u/1')}/../10/a`,
      `https://cdn.test/${climbing.replace('..', '%2e%2e')}`,
    ];
    const app = await world({
      media: media({ urls: ['https://cdn.test/'] }),
      uploads: values.map((value) => [1, value]),
    });
    assert.equal((await app.erase()).counts.unmatched, values.length);
    assert.equal((await problemOf((await app.store()).read(climbing))).code, 'unsafe_key');
  });

  it('reads paths within the root in all their spellings', async () => {
    await fill(place, ['f/1', 'f/2', 'f/3', 'f/4 x', 'f/5', 'f/shared']);
    const values = [at('f/1'), './f/2', 'f//3', `file://${at('f/4%20x')}`, '/f/5', 'f/shared'];
    await (
      await world({
        media: media(),
        uploads: [...values.map((value): [number, string] => [1, value]), [2, './f//shared']],
      })
    ).erase();
    assert.deepEqual(await place.keys(), ['f/shared', 'u/10/a']);
  });

  it("keeps a replaced file's mode, and overwrites its old bytes", async () => {
    await place.put('dump', 'old');
    await chmod(at('dump'), 0o640);
    const held = await open(at('dump'));
    const store = await (await world({ media: media() })).store();
    await store.write('dump', [Buffer.from('new')], { replacing: (await collect(store.find(['dump'])))[0] });
    assert.equal(String(await held.readFile().finally(() => held.close())), '\0\0\0');
    assert.deepEqual([String(await place.get('dump')), (await stat(at('dump'))).mode & 0o777], ['new', 0o640]);
  });
});
