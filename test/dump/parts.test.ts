import assert from 'node:assert/strict';
import { appendFileSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { joinDump, proveRoundTrip } from '../../src/dump/parts/join.js';
import { splitDump } from '../../src/dump/parts/split.js';
import { tempFolder } from '../support/temp-folder.js';
import { dumpOf, notes, styles, withDump } from './dumps.js';

const MANY = Array.from({ length: 200 }, (_, at) => ({ id: at + 1, text: `note ${at}`, blob: null }));

function saved(bytes: Buffer) {
  const folder = tempFolder('parts');
  writeFileSync(join(folder, 'dump'), bytes);
  return { folder, file: join(folder, 'dump'), parts: join(folder, 'parts'), joined: join(folder, 'joined') };
}

describe('splitting and joining a dump', () => {
  it('gives back the same bytes, whatever the rows and the size limit', async () => {
    const property = fc.asyncProperty(
      styles,
      notes,
      notes,
      fc.option(fc.integer({ min: 60, max: 400 }), { nil: undefined }),
      async (style, rows, other, maxBytes) => {
        const dump = dumpOf(style, rows, other);
        const { file, parts, joined } = saved(dump);
        await splitDump(file, parts, { maxBytes });
        await joinDump(parts, joined);
        assert.deepEqual(readFileSync(joined), dump);
      },
    );
    await fc.assert(property, { seed: 7, numRuns: 40 });
  });

  for (const style of ['copy', 'inserts', 'mysql'] as const) {
    it(`keeps parts of ${style} data within the limit, each whole SQL by itself`, async () => {
      const { file, parts } = saved(gzipSync(dumpOf(style, MANY)));
      const manifest = await splitDump(file, parts, { maxBytes: 1024 });
      let rows = 0;
      for (const part of manifest.parts.filter((part) => part.file.startsWith('data/notes.'))) {
        const bytes = readFileSync(join(parts, part.file));
        assert.ok(bytes.length <= 1024, `${part.file} has ${bytes.length} bytes`);
        rows += await withDump(bytes, style, async ({ runs }) => runs.reduce((sum, run) => sum + run.rows, 0));
      }
      assert.equal(rows, MANY.length);
    });
  }

  it('leaves out the rows of skipped tables, and nothing else', async () => {
    const { file, parts, joined } = saved(dumpOf('mariadb', MANY, MANY));
    assert.deepEqual((await splitDump(file, parts, { skip: ['oth*'] })).skipped, ['other']);
    await proveRoundTrip(file, parts);
    await joinDump(parts, `${joined}.gz`);
    assert.deepEqual(gunzipSync(readFileSync(`${joined}.gz`)), dumpOf('mariadb', MANY));
    await assert.rejects(splitDump(file, `${parts}2`, { skip: ['othre'] }), /no rows of othre/);
  });

  it('finds a changed part, a missing part and another dump', async () => {
    const { file, parts, joined } = saved(dumpOf('copy', MANY, MANY));
    await splitDump(file, parts);
    appendFileSync(file, '\n');
    await assert.rejects(proveRoundTrip(file, parts), /do not join to/);
    appendFileSync(join(parts, 'data/notes.sql'), ' ');
    rmSync(join(parts, 'data/other.sql'));
    await assert.rejects(joinDump(parts, joined), /other.sql is missing.*\n.*notes.sql has changed/);
    assert.equal(existsSync(joined), false);
  });

  it('leaves nothing behind when the dump is damaged, and writes over nothing', async () => {
    const { folder, file, parts } = saved(dumpOf('copy', MANY).subarray(0, 1500));
    await assert.rejects(splitDump(file, parts), /ends in the middle/);
    assert.deepEqual(readdirSync(folder), ['dump']);
    await assert.rejects(splitDump(file, folder), /is not empty/);
    await assert.rejects(joinDump(parts, file), /exists already/);
  });

  it('gives tables with awkward names files of their own, inside the folder', async () => {
    const copy = (name: string) => `COPY public."${name}" (a) FROM stdin;\n1\n\\.\n`;
    const { file, parts } = saved(Buffer.from(['../up', 'User', 'user', '한'].map(copy).join('')));
    await splitDump(file, parts);
    assert.deepEqual(readdirSync(join(parts, 'data')).sort(), ['User.sql', '_._up.sql', '_.sql', 'user-2.sql']);
  });
});
