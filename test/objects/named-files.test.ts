import assert from 'node:assert/strict';
import { gzipSync } from 'node:zlib';
import { objectsEraser } from '../../src/engine/objects/eraser.js';
import { eraseStore, selectAll, verifyStores } from '../../src/engine/phases.js';
import { postgres } from '../servers/postgres.js';
import { s3 } from '../servers/s3.js';
import { query } from '../support/sql.js';
import { fill, folderPlace, type Place, s3Place } from './places.js';
import { closeWorlds, ownedByPerson, problemOf, type Setting, world } from './world.js';

const of = (person: number, values: unknown[]): [number, unknown][] => values.map((value) => [person, value]);
const files = (column: string, more = {}) => [{ column, store: 'media', ...more }];

describe('files named by rows', () => {
  let place: Place;
  const over = ({ media, ...setting }: Partial<Setting>) => world({ ...setting, media: { ...place.entry, ...media } });
  beforeEach(() => {
    place = folderPlace();
  });
  afterEach(closeWorlds);

  describe('in a bucket', () => {
    const urls = ['https://cdn.example.com/static'];
    const key = (at: number) => `img/é ${at}.png`;
    function spellings(bucket: string): ((key: string) => unknown)[] {
      return [
        (key) => key,
        (key) => `/${key}`,
        (key) => encodeURI(key),
        (key) => `s3://${bucket}/${key}`,
        (key) => `https://${bucket}.s3.amazonaws.com/${encodeURI(key).replace('%20', '+')}`,
        (key) => `http://${bucket}.s3-eu-west-1.amazonaws.com/${encodeURIComponent(key)}`,
        (key) =>
          `https://s3.ap-northeast-2.amazonaws.com/${bucket}/${encodeURI(key)}?X-Amz-Signature=ab%2F&X-Amz-Expires=60`,
        (key) => `${place.entry.endpoint}/${bucket}/${encodeURI(key)}`,
        (key) => ` HTTPS://CDN.example.com:443/static/${encodeURI(key)}#top\n`,
        (key) => `//cdn.example.com/static/${key}`,
        (key) => ({ bucket, key, url: 'https://old-cdn.example.com/x', name: 'theirs.png' }),
        (key) => ({ url: `https://cdn.example.com/static/${encodeURI(key)}` }),
        (key) => [[{ Bucket: bucket, Key: key }], null, ''],
        (key) => ({ sizes: { small: { key } }, alt: 'A cat' }),
        (key) => JSON.stringify([key]).replace('/', '\\/').replace('é', '\\u00e9'),
      ];
    }
    beforeEach(async function () {
      place = await s3Place(await s3(this));
    });

    it('erases every shape that one column holds', async () => {
      const values = spellings(place.name).map((spell, at) => spell(key(at)));
      await fill(place, [...values.map((_, at) => key(at)), 'theirs.png']);
      const { counts, notCovered } = await (await over({ media: { urls }, uploads: of(1, values) })).erase();
      assert.deepEqual([counts, notCovered], [{ deleted: values.length }, []]);
      assert.deepEqual(await place.keys(), ['theirs.png']);
    });

    for (const extra of [0, 50]) {
      it(`keeps what another's row names in any shape, among ${extra} more files`, async () => {
        const values = spellings(place.name).map((spell, at) => spell(key(at)));
        const shared = values.map((_, at) => key(at));
        const own = Array.from({ length: extra + 1 }, (_, at) => `own/${at}`);
        await fill(place, [...shared, ...own]);
        const app = await over({ media: { urls }, uploads: [...of(1, [...shared, ...own]), ...of(2, values)] });
        assert.deepEqual((await app.erase()).counts, { deleted: own.length, shared: shared.length });
        assert.deepEqual(await place.keys(), shared.sort());
      });
    }

    it('takes no URL of another bucket or host for a key, and shows what fits no store', async () => {
      await place.put('secret.png');
      const { name } = place;
      const values = [
        `s3://${name}-old/secret.png`,
        `gs://${name}/secret.png`,
        `https://${name}.s3.amazonaws.com.example.org/secret.png`,
        `https://s3.amazonaws.com/${name}2/secret.png`,
        'https://cdn.example.com/staticky/secret.png',
        'https://gravatar.com/secret.png',
        'data:image/png;base64,AAAA',
        { bucket: 'other', key: 'secret.png' },
        { key: 'secret.png', url: 'https://other.s3.amazonaws.com/secret.png' },
        { unknown: 'secret.png' },
      ];
      const app = await over({ media: { urls }, uploads: of(1, [...values, '', ' ', [], 'null']) });
      const [misfits] = (await app.plan()).tree.find(({ label }) => label === 'media')!.children[0]!.children;
      assert.deepEqual([misfits!.label, misfits!.counts], ['upload.file', { unmatched: values.length }]);
      const report = await app.erase();
      assert.deepEqual(report.notCovered, [
        { code: 'unmatched_file', store: 'app', table: 'upload', column: 'file', count: values.length },
      ]);
      assert.doesNotMatch(JSON.stringify(report), /secret|gravatar/);
      assert.deepEqual(await place.keys(), ['secret.png']);
    });

    it('gives each value of a column to the store that it fits', async () => {
      const disk = folderPlace();
      for (const each of [place, disk]) await fill(each, ['a', 'b']);
      const both = [...files('file'), { column: 'file', store: 'disk' }];
      const app = await over({
        stores: { disk: disk.entry },
        tables: { upload: { ownedBy: ownedByPerson, erase: 'delete', files: both } },
        uploads: of(1, [`s3://${place.name}/a`, `file://${disk.name}/b`, 'ftp://elsewhere/a']),
      });
      assert.deepEqual(
        (await app.erase()).notCovered.map(({ count }) => count),
        [1],
      );
      assert.deepEqual([await place.keys(), await disk.keys()], [['b'], ['a']]);
    });

    it("reads a manifest's old versions too", async function () {
      place = await s3Place(await s3(this), { versioned: true });
      await fill(place, ['old', 'new', 'other']);
      for (const name of ['old', 'new']) await place.put('m.json', JSON.stringify([name]));
      await (await over({ link: { lists: '$[*]' }, uploads: [[1, 'm.json']] })).erase();
      assert.deepEqual(await place.keys(), ['other']);
    });
  });

  it('reads JSON at a path and arrays in PostgreSQL', async function () {
    const url = await (await postgres(this)).createDatabase();
    await query(
      url,
      `create table post (id int primary key, person_id int, body jsonb, extras text[]);
       insert into post values (1, 1, '{"images":[{"src":"a"},{"src":"b"}],"title":"title"}', '{c,"d e"}'),
         (2, 2, '{"images":[{"src":"b"}]}', '{"d e"}')`,
    );
    await fill(place, ['a', 'b', 'c', 'd e', 'title']);
    const post = {
      ownedBy: [{ ...ownedByPerson[0], store: 'app' }],
      erase: 'delete',
      files: [...files('body', { path: '$.images[*].src' }), ...files('extras')],
    };
    await (await over({ stores: { blog: { type: 'postgres', url, tables: { post } } } })).erase();
    assert.deepEqual(await place.keys(), ['b', 'd e', 'title']);
  });

  it('never falls back on a second reading once the first is erased', async () => {
    await fill(place, ['a%20b', 'a b']);
    const job = await (await over({ uploads: [[1, 'a%20b']] })).begin();
    await selectAll(job);
    for (const _ of [1, 2]) await eraseStore(job, 'media', { select: true });
    assert.deepEqual(await place.keys(), ['a b']);
  });

  it("keeps protected files, and those that another table's row names, even under a prefix", async () => {
    const staying = ['defaults/cat.png', 'u/1/banner', 'u/10/a'];
    await fill(place, [...staying, 'u/1/a']);
    const app = await over({
      media: { prefixes: ['u/{person.id}/'], protect: ['defaults/'] },
      sql: "create table page (id integer primary key, hero text); insert into page values (1, 'u/1/banner')",
      tables: { page: { files: files('hero') } },
      uploads: of(1, ['defaults/cat.png', 'u/10/a', 'u/1/a', 'never-uploaded']),
    });
    const { counts } = (await app.plan()).tree.find(({ label }) => label === 'media')!.children[0]!;
    assert.deepEqual(counts, { delete: 1, shared: 2, protected: 1 });
    assert.equal((await place.keys()).length, 4);
    assert.deepEqual((await app.erase()).counts, { deleted: 1, shared: 2, protected: 1, absent: 1 });
    assert.deepEqual(await place.keys(), staying);
  });

  it("keeps what another's row gives the same template", async () => {
    await fill(place, ['blobs/same.bin', 'blobs/own.bin']);
    const app = await over({
      media: { keys: ['blobs/{app.upload.file}.bin'] },
      tables: { upload: { ownedBy: ownedByPerson, erase: 'delete' } },
      uploads: [...of(1, ['same', 'own']), [2, 'same']],
    });
    assert.deepEqual((await app.erase()).counts, { deleted: 1, shared: 1 });
    assert.deepEqual(await place.keys(), ['blobs/same.bin']);
  });

  it('leaves no orphan when two who share a file are erased at the same moment', async () => {
    await fill(place, ['both', 'other']);
    const app = await over({
      uploads: [
        [1, 'both'],
        [2, 'both'],
        [10, 'other'],
      ],
    });
    const jobs = [await app.begin(1), await app.begin(2)];
    for (const job of jobs) await selectAll(job);
    for (const store of ['media', 'app']) for (const job of jobs) await eraseStore(job, store);
    assert.deepEqual(await place.keys(), ['both', 'other']);
    assert.equal((await objectsEraser.verify(jobs[0]!, 'media')).remaining, 1);
    await eraseStore(jobs[0]!, 'media');
    assert.deepEqual(await place.keys(), ['other']);
    for (const job of jobs) assert.deepEqual((await verifyStores(job, ['media'])).stillPresent, []);
  });

  it('keeps the files that an anonymised row still names', async () => {
    await fill(place, ['u/1/kept', 'u/1/cleared', 'selfie', 'product']);
    const review = {
      ownedBy: ownedByPerson,
      erase: 'anonymize',
      set: { person_id: null, cleared: null, extra: { remove: ['$.selfie'] } },
      keep: ['kept'],
      files: ['kept', 'cleared', 'extra'].flatMap((column) => files(column)),
    };
    const app = await over({
      media: { prefixes: ['u/{person.id}/'] },
      sql: `create table review (id integer primary key, person_id integer, kept text, cleared text, extra json);
            insert into review values (1, 1, 'u/1/kept', 'u/1/cleared', '{"selfie":{"key":"selfie"},"shot":{"key":"product"}}')`,
      tables: { review },
    });
    assert.deepEqual((await app.erase()).counts, { deleted: 2, kept: 2 });
    assert.deepEqual(await place.keys(), ['product', 'u/1/kept']);
  });

  it('retains the files of retained rows, by column and by template', async () => {
    await fill(place, ['u/1/scan-new', 'u/1/scan-old', 'u/1/photo', 'pdf/1.pdf', 'pdf/2.pdf']);
    const invoice = {
      ownedBy: ownedByPerson,
      erase: 'delete',
      retain: { for: '10y', from: 'issued', basis: 'Tax law' },
      set: { person_id: null, photo: null },
      files: [...files('scan'), ...files('photo')],
    };
    const app = await over({
      media: { prefixes: ['u/{person.id}/'], keys: ['pdf/{app.invoice.id}.pdf'] },
      sql: `create table invoice (id integer primary key, person_id integer, issued date, scan text, photo text);
            insert into invoice values (1, 1, '2090-01-01', 'u/1/scan-new', 'u/1/photo'), (2, 1, '2001-01-01', 'u/1/scan-old', null)`,
      tables: { invoice },
    });
    const { outcome, counts, basis, until, revisitAt } = await app.erase();
    assert.deepEqual([outcome, counts, basis], ['retained', { deleted: 3, retained: 2 }, 'Tax law']);
    assert.deepEqual([until?.slice(0, 7), revisitAt], ['2100-01', until]);
    assert.deepEqual(await place.keys(), ['pdf/1.pdf', 'u/1/scan-new']);
  });

  describe('manifests', () => {
    const link = { lists: '$.files[*]' };

    it("erases a thousand listed files, but not those in another's manifest", async () => {
      const listed = Array.from({ length: 1000 }, (_, at) => `set/${at}.jpg`);
      await fill(place, listed);
      await place.put('set/m.json', JSON.stringify({ files: ['./0.jpg', ...listed.slice(1).map((key) => ({ key }))] }));
      await place.put('theirs.json', JSON.stringify({ files: ['set/7.jpg'] }));
      await place.put('cut-short.json', '{"files": ["set/8.jpg", "set/');
      const app = await over({ link, uploads: [[1, 'set/m.json'], ...of(2, ['theirs.json', 'cut-short.json'])] });
      assert.deepEqual((await app.erase()).counts, { deleted: 999, shared: 2 });
      assert.deepEqual(await place.keys(), ['cut-short.json', 'set/7.jpg', 'set/8.jpg', 'theirs.json']);
    });

    it('reads them as they are really saved', async () => {
      const text = (key: string) => `{\r\n"files": ["${key}"]\r\n}\r\n`;
      const saved = {
        bom: `\uFEFF${text('é1')}`,
        wide: Buffer.from(`\uFEFF${text('é2')}`, 'utf16le'),
        zipped: gzipSync(text('é3')),
      };
      await fill(place, ['é1', 'é2', 'é3', 'é4']);
      for (const [key, body] of Object.entries(saved)) await place.put(key, body);
      await (await over({ link, uploads: of(1, Object.keys(saved)) })).erase();
      assert.deepEqual(await place.keys(), ['é4']);
    });

    it('blocks, with nothing erased, on one that is not JSON', async () => {
      await fill(place, ['a', 'm.json']);
      assert.equal((await problemOf((await over({ link, uploads: [[1, 'm.json']] })).erase())).code, 'bad_manifest');
      assert.deepEqual(await place.keys(), ['a', 'm.json']);
    });

    it('tells of one that is missing, or of another shape', async () => {
      await place.put('odd.json', '{"images": ["a"]}');
      await place.put('empty.json', '{"files": []}');
      const { notCovered } = await (
        await over({ link, uploads: of(1, ['odd.json', 'empty.json', 'gone.json']) })
      ).erase();
      assert.deepEqual(
        notCovered.map(({ code, count }) => [code, count]),
        [
          ['manifest_without_list', 1],
          ['missing_manifest', 1],
        ],
      );
    });

    it('loses nothing and counts nothing twice, wherever it is interrupted', async () => {
      for (let allowed = 0, interrupted = true; interrupted; allowed++) {
        place = folderPlace();
        await fill(place, ['a', 'b', 'theirs']);
        await place.put('m.json', '{"files": ["a", "b", "ftp://x/y"]}');
        const app = await over({
          link,
          media: { throttle: { perSecond: 20, concurrency: 1 } },
          uploads: [[1, 'm.json']],
        });
        let passed = 0;
        const job = await app.begin(1, { checkpoint: async () => assert.ok(passed++ < allowed) });
        const first = await app.finish(job).catch(() => undefined);
        interrupted = !first;
        const { counts } = first ?? (await app.finish(await app.begin(1, { notebook: job.notebook })));
        assert.deepEqual(
          [counts, await place.keys()],
          [{ deleted: 3, unmatched: 1 }, ['theirs']],
          `after ${allowed} batches`,
        );
      }
    });
  });

  describe('templates', () => {
    const unsafe = [
      ['prefixes', 'u/{app.person.name}/', '..'],
      ['prefixes', 'u/{app.person.name}/', 'bob/photos'],
      ['prefixes', 'u/{app.person.name}-', 'bob-x'],
      ['keys', 'u/{app.person.name}.png', 'bob/a'],
      ['keys', 'u/{app.person.name}-{app.person.id}', 'bob-x'],
    ] as const;
    for (const [use, template, name] of unsafe) {
      it(`blocks on ${name} in ${template}`, async () => {
        await fill(place, ['u/bob/photos/a', 'u/bob/a.png', 'u/bob-x-1']);
        const app = await over({
          media: { [use]: [template] },
          sql: `update person set name = '${name}' where id = 1`,
        });
        const { code, message } = await problemOf(app.erase());
        assert.deepEqual([code, message.includes('bob'), (await place.keys()).length], ['unsafe_value', false, 3]);
      });
    }

    it('takes a dotted value before an extension, and makes nothing of a blank one', async () => {
      await fill(place, ['u/a.png@x.org.png', 'u/.png', 'u/ /a']);
      const app = await over({
        media: { keys: ['u/{app.person.name}.png'], prefixes: ['u/{app.person.name}/'] },
        sql: "update person set name = 'a.png@x.org' where id = 1; update person set name = ' ' where id = 2",
      });
      for (const id of [1, 2]) await app.erase(id);
      assert.deepEqual(await place.keys(), ['u/ /a', 'u/.png']);
    });
  });
});
