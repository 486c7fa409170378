import assert from 'node:assert/strict';
import fc from 'fast-check';
import { MemoryNotebook } from '../../src/engine/notebook.js';
import { FileNames } from '../../src/engine/objects/file-names.js';
import { fragmentsOf } from '../../src/engine/objects/fragments.js';
import { Scope } from '../../src/engine/objects/scope.js';
import { SortedList } from '../../src/engine/objects/sorted-list.js';
import { addressesOf } from '../../src/stores/objects/addresses.js';
import { findKeys, type Lister, type Page } from '../../src/stores/objects/listing.js';
import { collect } from '../../src/stores/objects/object-store.js';

const seeded = { seed: 5, numRuns: 100 };
const word = fc.string({ unit: fc.constantFrom('a', 'b', '/', 'é', '😀', '😁'), minLength: 1, maxLength: 5 });

describe('finding exact keys', () => {
  async function search(stored: string[], wanted: string[]) {
    const sorted = stored.toSorted();
    let requests = 0;
    const lister: Lister = async (prefix, size) => {
      encodeURIComponent(prefix); // Throws on half a character, as an SDK would.
      const keys = sorted.filter((key) => key.startsWith(prefix));
      const page = async (from: number): Promise<Page> => {
        requests++;
        const objects = keys
          .slice(from, from + size)
          .map((key) => ({ key, kind: 'old' as const, size: 0, modifiedAt: new Date(0) }));
        return { objects, next: from + size < keys.length ? () => page(from + size) : undefined };
      };
      return page(0);
    };
    const found = (await collect(findKeys(lister, wanted))).map(({ key }) => key).sort();
    const asked = new Set(wanted);
    assert.deepEqual(
      found,
      sorted.filter((key) => asked.has(key)),
    );
    return requests;
  }
  const images = (count: number, step = 1) => Array.from({ length: count }, (_, at) => `img/${at * step}.png`);

  it('gives each version of each key once, and nothing else', () =>
    fc.assert(
      fc.asyncProperty(
        fc.array(word, { maxLength: 900, size: 'max' }),
        fc.array(word, { maxLength: 30 }),
        async (stored, wanted) => {
          await search(stored, wanted);
        },
      ),
      seeded,
    ));

  it('shares listings among keys that lie together', async () =>
    assert.ok((await search(images(10_000), images(10_000))) < 30));

  it('does not page through a big bucket for a few keys', async () =>
    assert.ok((await search(images(50_000), images(8, 6007))) < 15));
});

describe('a sorted list', () => {
  it('gives back in order, and once, whatever was added', () =>
    fc.assert(
      fc.asyncProperty(
        fc.array(word, { maxLength: 60, size: 'max' }),
        fc.integer({ min: 1, max: 30 }),
        async (words, runLength) => {
          // Long enough that a run has several pieces.
          const items = words.map((text) => text + '.'.repeat(30_000));
          const list = new SortedList(new MemoryNotebook(), 'list/', runLength);
          await list.add(items);
          await list.save();
          const read: string[] = [];
          for await (const some of list.read()) read.push(...some);
          assert.deepEqual(read, [...new Set(items)].sort());
        },
      ),
      { ...seeded, numRuns: 25 },
    ));
});

describe("the fragments by which others' rows are searched", () => {
  const fragmentsFor = async (keys: string[]) => {
    const scope = new Scope(new MemoryNotebook(), '');
    await scope.keys.add(keys);
    await scope.keys.save();
    return fragmentsOf(scope, keys.length);
  };

  it('leave out no key', () =>
    fc.assert(
      fc.asyncProperty(fc.array(fc.stringMatching(/^[aB1][aBc12/é ]{0,8}$/), { size: 'large' }), async (keys) => {
        const fragments = await fragmentsFor(keys);
        const missed = keys.filter((key) => fragments?.every((fragment) => !key.toLowerCase().includes(fragment)));
        assert.deepEqual(missed, []);
      }),
      { seed: 7, numRuns: 200 },
    ));

  it('are what many keys share, and none where they share nothing', async () => {
    const numbers = Array.from({ length: 5000 }, (_, at) => 100_000 + at);
    const images = numbers.map((number) => `images/9001/${number}.png`);
    assert.deepEqual(await fragmentsFor([...images, 'avatars/Ab12.jpg']), ['ab12', '9001']);
    assert.equal(await fragmentsFor(numbers.map(String)), undefined);
    assert.equal(await fragmentsFor(['é']), undefined);
  });
});

describe('the addresses of a store', () => {
  const addresses = (config: object) => addressesOf({ urls: [], ...config } as any, '.');
  const cases = [
    {
      config: { type: 'gcs', bucket: 'media' },
      ours: [
        'gs://media/a/b c.png',
        'https://storage.googleapis.com/media/a/b%20c.png?X-Goog-Signature=1',
        'https://media.storage.googleapis.com/a/b%20c.png',
        'https://storage.googleapis.com/download/storage/v1/b/media/o/a%2Fb%20c.png?alt=media',
        'https://firebasestorage.googleapis.com/v0/b/media/o/a%2Fb%20c.png?alt=media&token=1',
      ],
      foreign: [
        's3://media/a',
        'gs://media2/a',
        'https://storage.googleapis.com/other/media/a',
        'https://xmedia.storage.googleapis.com/a',
      ],
    },
    {
      config: { type: 'azure', container: 'media', account: 'shop' },
      ours: [
        'https://shop.blob.core.windows.net/media/a/b%20c.png?sv=1&sig=2',
        'abfss://media@shop.dfs.core.windows.net/a/b c.png',
      ],
      foreign: ['https://other.blob.core.windows.net/media/a', 'https://shop.blob.core.windows.net/media2/a'],
    },
    {
      config: { type: 's3', bucket: 'my.media' },
      ours: ['arn:aws:s3:::my.media/a/b c.png', 'https://my.media.s3.dualstack.us-gov-west-1.amazonaws.com/a/b+c.png'],
      foreign: [
        's3://myxmedia/a',
        'https://my.media.s3-old.s3.amazonaws.com/a',
        'https://my.media.s3.amazonaws.com@example.org/a',
        's3://my.media/',
      ],
    },
  ];
  for (const { config, ours, foreign } of cases) {
    it(`are told from those of others (${config.type})`, () => {
      const keyOf = (text: string) => new FileNames(addresses(config)).inColumn(text)[0]!.keys[0];
      for (const text of ours) assert.equal(keyOf(text), 'a/b c.png', text);
      for (const text of foreign) assert.equal(keyOf(text), undefined, text);
    });
  }

  it('yield to a longer address of another store on the same host', () => {
    const at = (url: string) => addresses({ type: 's3', bucket: 'b', urls: [url] });
    const names = new FileNames(at('https://cdn.test/'), [at('https://cdn.test/video/')]);
    assert.deepEqual(
      names.inColumn('["https://cdn.test/video/a", "https://cdn.test/a"]').map(({ keys }) => keys),
      [[], ['a']],
    );
  });
});
