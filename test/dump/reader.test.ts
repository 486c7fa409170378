import assert from 'node:assert/strict';
import { buffer } from 'node:stream/consumers';
import { gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { gzipped } from '../../src/dump/gzip.js';
import { decodeValue, encodeValue } from '../../src/dump/literals.js';
import { unpack } from '../../src/dump/packing.js';
import { DumpReader } from '../../src/dump/reader.js';
import { spliced } from '../../src/dump/splices.js';
import { initialSyntax } from '../../src/dump/syntax.js';
import { BlockedError } from '../../src/errors.js';
import {
  chunked,
  dialectOf,
  dumpOf,
  notes,
  rowsOf,
  STYLES,
  type Style,
  styles,
  valuesOf,
  withDump,
  withoutNotes,
} from './dumps.js';

const seeded = (numRuns: number) => ({ seed: 7, numRuns });
const THREE = [1, 2, 3].map((id) => ({ id, text: `it's ${id}\n`, blob: Buffer.of(39, 92, id) }));

function pieces(style: Style, chunks: Buffer[]): string[] {
  const seen: string[] = [];
  const note = (kind: string, start: number, end: number, { bytes, base }: DumpReader) =>
    void seen.push(`${kind}@${base + start}:${bytes.toString('latin1', start, end)}`);
  const reader = new DumpReader(initialSyntax(dialectOf(style)), {
    text: note,
    open: (_, start, end, at) => note('open', start, end, at),
    row: (lead, start, end, at) => note(`row${start - lead}`, lead, end, at),
    close: (start, end, at) => note('close', start, end, at),
  });
  for (const chunk of chunks) reader.push(chunk);
  reader.end();
  return seen;
}

const refusal = (pattern: RegExp) => (error: unknown) => {
  assert.ok(error instanceof BlockedError && error.problems[0]?.code === 'unreadable_backup', String(error));
  assert.match(error.message, pattern);
  return true;
};

describe('the dump reader', () => {
  it('reads back quotes, escapes, newlines and binary data, in every style', async () => {
    const property = fc.asyncProperty(styles, notes, notes, (style, rows, other) =>
      withDump(dumpOf(style, rows, other), style, async (dump) => {
        assert.deepEqual(
          (await rowsOf(dump, 'notes')).map(({ values }) => values),
          rows.map(valuesOf),
        );
        assert.deepEqual(
          (await rowsOf(dump, 'other')).map(({ values }) => values),
          other.map(valuesOf),
        );
      }),
    );
    await fc.assert(property, seeded(300));
  });

  it('tells of every byte once, and in the same pieces wherever a chunk ends', () => {
    const property = fc.property(styles, notes, (style, rows) => {
      const dump = dumpOf(style, rows);
      const whole = pieces(style, [dump]);
      assert.equal(whole.map((piece) => piece.slice(piece.indexOf(':') + 1)).join(''), dump.toString('latin1'));
      assert.deepEqual(
        pieces(
          style,
          Array.from(dump, (byte) => Buffer.of(byte)),
        ),
        whole,
      );
      for (let cut = 1; cut < dump.length; cut++) {
        assert.equal(pieces(style, [dump.subarray(0, cut), dump.subarray(cut)]).join(), whole.join(), `cut at ${cut}`);
      }
    });
    fc.assert(property, seeded(18));
  });

  it('gives, once rows are removed, the very dump that never had them', async () => {
    const property = fc.asyncProperty(
      styles,
      notes,
      notes,
      fc.subarray([1, 2, 3, 4, 5, 6]),
      fc.boolean(),
      async (style, rows, other, ids, gzip) => {
        const dump = dumpOf(style, rows, other);
        const written = await withDump(gzip ? gzipSync(dump) : dump, style, (file) => withoutNotes(file, ids), 97);
        const expected = dumpOf(
          style,
          rows.filter(({ id }) => !ids.includes(id)),
          other,
        );
        assert.equal((gzip ? gunzipSync(written) : written).toString('latin1'), expected.toString('latin1'));
      },
    );
    await fc.assert(property, seeded(300));
  });

  it('splices alike wherever a chunk ends', async () => {
    const splices = [
      { start: 0, end: 2 },
      { start: 2, end: 5, bytes: Buffer.from('XY') },
      { start: 8, end: 10, bytes: Buffer.from('Z') },
    ];
    for (let size = 1; size <= 10; size++) {
      let text = '';
      for await (const chunk of spliced(chunked(Buffer.from('0123456789'), size), splices)) text += chunk;
      assert.equal(text, 'XY567Z');
    }
  });

  it('writes one gzip stream, whatever the number of its blocks', async () => {
    const text = Buffer.from(Array.from({ length: 250_000 }, (_, at) => `row ${at % 9973}\n`).join(''));
    for (const size of [0, 1, 512 * 1024, text.length]) {
      const packed = await buffer(gzipped(chunked(text.subarray(0, size), 65_536)));
      assert.ok(gunzipSync(packed).equals(text.subarray(0, size)));
      assert.ok(packed.length <= gzipSync(text.subarray(0, size)).length * 1.01 + 10);
    }
  });

  it("tells MySQL's dialect after a SET that both could have, as phpMyAdmin writes", async () => {
    const text = Buffer.from('SET SQL_MODE = "NO_AUTO_VALUE_ON_ZERO";\n/*!40101 SET NAMES utf8mb4 */;\n');
    assert.equal((await unpack(chunked(text, 100))).dialect, 'mysql');
  });

  it('reads what it writes', () => {
    const property = fc.property(styles, notes, (style, rows) => {
      const head = { style: style === 'copy' ? 'copy' : 'insert', syntax: initialSyntax(dialectOf(style)) } as any;
      const roundTrip = (value: string | null, kind: string, array = false) => {
        const column = { name: 'c', kind, type: kind, array, nullable: true } as any;
        assert.equal(decodeValue(encodeValue(value, head, column).toString('latin1'), head, column), value);
      };
      for (const [, text = null, blob = null] of rows.map(valuesOf)) {
        roundTrip(text, 'text');
        roundTrip(blob, 'binary');
      }
      if (dialectOf(style) === 'postgres') roundTrip(JSON.stringify(rows.map(({ text }) => text)), 'text', true);
    });
    fc.assert(property, seeded(300));
  });

  it('keeps a byte-order mark, Windows line ends and UTF-16 as they were', async () => {
    const rows = THREE.map((row) => ({ ...row, text: `é ${row.id}`, blob: null }));
    const forms = [
      (text: string) => Buffer.from(`\uFEFF${text}`),
      (text: string) => Buffer.from(text.replaceAll('\n', '\r\n')),
      (text: string) => Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
      (text: string) => Buffer.from(`\uFEFF${text}`, 'utf16le').swap16(),
    ];
    for (const style of STYLES) {
      for (const saved of forms) {
        await withDump(saved(dumpOf(style, rows).toString()), style, async (dump) => {
          assert.deepEqual(
            (await rowsOf(dump, 'notes')).map(({ values }) => values),
            rows.map(valuesOf),
          );
          assert.deepEqual(await withoutNotes(dump, [1]), saved(dumpOf(style, rows.slice(1)).toString()));
        });
      }
    }
  });

  describe('given damaged input', () => {
    it('refuses a dump that is cut short at any byte', async () => {
      for (const style of ['copy', 'many-rows', 'mariadb'] as const) {
        const dump = dumpOf(style, THREE);
        const [from, to] = [dump.indexOf('SET'), dump.lastIndexOf('complete')];
        for (let cut = from; cut < to; cut++) {
          await assert.rejects(
            withDump(dump.subarray(0, cut), style, async () => {}),
            refusal(/damaged/),
          );
        }
      }
    });

    it('refuses gzip with any byte of its data changed or missing', async () => {
      const packed = gzipSync(dumpOf('copy', THREE));
      for (let at = 10; at < packed.length; at += 3) {
        const changed = Buffer.from(packed).fill(packed[at]! ^ 1, at, at + 1);
        for (const bytes of [changed, packed.subarray(0, at)]) {
          const outcome = await withDump(bytes, 'copy', (dump) => withoutNotes(dump, [])).catch((error) =>
            refusal(/./)(error),
          );
          if (outcome !== true) assert.deepEqual(gunzipSync(outcome as Buffer), dumpOf('copy', THREE));
        }
      }
    });

    it('reads gzip that is padded or in several members, and refuses what is hidden after the padding', async () => {
      const text = dumpOf('copy', THREE);
      const members = [gzipSync(text.subarray(0, 50)), gzipSync(text.subarray(50))];
      const read = async (...parts: Buffer[]) => buffer((await unpack(chunked(Buffer.concat(parts), 65_536))).chunks);
      for (const padding of [Buffer.alloc(512), Buffer.alloc(3 * 2 ** 20)]) {
        assert.deepEqual(await read(...members, padding), text);
        await assert.rejects(read(...members, padding, gzipSync(text)), refusal(/more follows the end/));
      }
    });

    it('never yields a wrong file: it refuses, or removes just the row and keeps the damage as it was', async () => {
      const harm = fc.record({
        at: fc.nat(),
        lose: fc.nat(3),
        put: fc.constantFrom('', "'", '\\', '\n', '\t', ',', ')', '(', ';', '\0', '"'),
      });
      const counts = { refused: 0, rewritten: 0 };
      const property = fc.asyncProperty(styles, notes, harm, async (style, other, { at, lose, put }) => {
        const [whole, expected] = [dumpOf(style, THREE, other), dumpOf(style, THREE.slice(0, 2), other)];
        // Anywhere before the rows of notes, where a lost quote or ending could hide them.
        const place = at % whole.lastIndexOf(style === 'copy' ? 'COPY' : 'INSERT', whole.indexOf('s 1'));
        const harmed = (bytes: Buffer) =>
          Buffer.concat([bytes.subarray(0, place), Buffer.from(put), bytes.subarray(place + lose)]);
        try {
          await withDump(harmed(whole), style, async (dump) => {
            if (dump.catalog.get({ database: '', name: 'notes' })?.columns.length !== 3) return;
            assert.equal((await withoutNotes(dump, [3])).toString('latin1'), harmed(expected).toString('latin1'));
            counts.rewritten++;
          });
        } catch (error) {
          counts.refused += Number(refusal(/./)(error));
        }
      });
      await fc.assert(property, seeded(1500));
      assert.ok(counts.refused > 100 && counts.rewritten > 100, JSON.stringify(counts));
    });

    it('names the line and the cause, and quotes no value', async () => {
      const cases: [string, RegExp][] = [
        ['COPY t (a, b) FROM stdin;\n1\tsecret\n2\n\\.\n', /line 3: a row has 1 values instead of 2/],
        ["INSERT INTO t VALUES (1, 'secret'x);\n", /line 1: a string runs into/],
        ["\nINSERT INTO t SELECT 'secret';\n", /line 2 that is neither a definition nor a list of rows/],
        ["UPDATE t SET a = 'secret';\n", /line 1 that is neither/],
        ['\\copy t from secret.csv\n', /line 1 that is neither/],
        ['COPY t FROM stdin WITH (FORMAT csv);\nsecret\n\\.\n', /COPY in another form/],
        ["SET client_encoding = 'SJIS';\nCOPY t FROM stdin;\n\\.\n", /character set sjis/],
        ['-- A dump\rCOPY t FROM stdin;\rsecret\r\\.\r', /Line 1 .* carriage return alone/],
        ['\\restrict key\rCOPY t FROM stdin;\rsecret\r\\.\n', /Line 1 .* carriage return alone/],
        ['\x28\xb5\x2f\xfdsecret', /Zstandard/],
      ];
      for (const [text, pattern] of cases) {
        const refused = (error: Error) => refusal(pattern)(error) && !error.message.includes('secret');
        await assert.rejects(
          withDump(Buffer.from(text, 'latin1'), 'copy', async () => {}),
          refused,
        );
      }
    });
  });
});
