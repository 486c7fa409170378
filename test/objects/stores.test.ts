import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { objectLocation, openObjectStore } from '../../src/stores/objects/kinds.js';
import { collect, type ObjectStore } from '../../src/stores/objects/object-store.js';
import { fill, PLACES, type Place } from './places.js';
import { closeWorlds, problemOf, world } from './world.js';

const AWKWARD = [
  'a b',
  'a+b',
  'a%20b',
  '100%',
  'é/日本語 😀',
  `<&>"'`,
  'q?x=1#y',
  '&amp;',
  'tab\there',
  'cr\rlf\n.',
  ' edges ',
  '007',
];

for (const [kind, start] of Object.entries(PLACES)) {
  describe(`${kind} store`, () => {
    let open: () => Promise<Place>;
    let place: Place;
    let store: ObjectStore;
    before(async function () {
      open = await start(this);
    });
    beforeEach(async () => {
      place = await open();
      store = await openObjectStore(objectLocation.parse(place.entry), { name: 'media', directory: '.' });
    });
    afterEach(() => Promise.all([store?.close(), closeWorlds()]));

    it('erases awkward keys, by prefix and by name, and leaves their twins', async () => {
      // Azurite garbles a carriage return when it lists one.
      const names = AWKWARD.filter((name) => kind !== 'Azure Blob' || !name.includes('\r'));
      const under = (start: string) => names.map((name) => start + name);
      await fill(place, [...under('u/1/'), ...under('named/'), ...under('u/10/')]);
      const app = await world({
        media: { ...place.entry, prefixes: ['u/{person.id}/'] },
        uploads: under('named/').map((key) => [1, key]),
      });
      const { counts, outcome } = await app.erase();
      assert.deepEqual(await place.keys(), under('u/10/').sort());
      assert.deepEqual([outcome, counts.deleted], ['erased', 2 * names.length]);
    });

    it('finds a key, and not those that start with it', async () => {
      await fill(place, ['a/1', 'a/10', 'a/1.png', 'a/2/x']);
      const found = await collect(store.find(['a/1', 'a/2', 'a/3']));
      assert.deepEqual(
        found.map(({ key, kind, size }) => [key, kind, size]),
        [['a/1', 'current', 3]],
      );
    });

    it('streams a body of several parts in and out', async () => {
      const body = randomBytes(9 * 2 ** 20);
      await store.write('dumps/big', [body.subarray(0, 5), body.subarray(5)]);
      assert.ok(body.equals(await place.get('dumps/big')));
      assert.ok(body.equals(await buffer((await store.read('dumps/big'))!)));
      await store.write('empty', []);
      assert.equal((await place.get('empty')).length, 0);
      assert.equal(await store.read('dumps/none'), undefined);
    });

    it('keeps the old object when the body fails part-way', async () => {
      await place.put('dump', 'old');
      const failure = new Error('The source broke');
      async function* body() {
        yield Buffer.alloc(9 * 2 ** 20);
        throw failure;
      }
      await assert.rejects(store.write('dump', body()), (error) => error === failure);
      assert.equal(String(await place.get('dump')), 'old');
      assert.equal((await collect(store.list(['']))).length, 1);
    });

    it('replaces only what was listed, and removes the old versions', async () => {
      await place.put('dump', 'first');
      await place.put('dump2', 'neighbour');
      const [replacing] = await collect(store.find(['dump']));
      await store.write('dump', [Buffer.from('second!')], { replacing });
      assert.equal(
        (await problemOf(store.write('dump', [Buffer.from('stale')], { replacing }))).code,
        'object_changed',
      );
      const old = (await collect(store.find(['dump']))).filter(({ kind }) => kind !== 'current');
      assert.deepEqual(await store.remove(old), []);
      assert.deepEqual(await place.keys(), ['dump', 'dump2']);
      assert.equal(String(await place.get('dump')), 'second!');
    });

    it('writes a copy of an object under another key', async () => {
      await place.put('old/a', 'bytes');
      const [like] = await collect(store.find(['old/a']));
      await store.write('new/a', (await store.read(like))!, { like });
      assert.deepEqual([await place.keys(), String(await place.get('new/a'))], [['new/a', 'old/a'], 'bytes']);
    });

    it('blocks, and keeps the rows, when the store is not there', async () => {
      const app = await world({ media: place.missing, uploads: [[1, 'a.png']] });
      assert.equal((await problemOf(app.erase())).code, 'store_not_found');
      assert.equal((await app.sql('select * from upload')).length, 1);
    });
  });
}
