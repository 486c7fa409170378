import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { strToU8, zipSync } from 'fflate';
import iconv from 'iconv-lite';
import { UsageError } from '../../src/errors.js';
import { type ListOptions, readList } from '../../src/lists/read-list.js';
import { STYLE, type Value, workbook } from './workbook.js';

const CUSTOMER = { kind: 'customer', identifiers: { id: 'customer_no', email: 'email' } };

const open = (file: string | Buffer, options?: ListOptions) => readList(Buffer.from(file), CUSTOMER, options);

/** For each row, its identifiers or why it was not taken. */
async function read(file: string | Buffer, options?: ListOptions) {
  const rows: unknown[] = [];
  for await (const row of (await open(file, options)).rows()) {
    rows.push(row.kind === 'person' ? row.identifiers : row.kind === 'repeat' ? `repeats ${row.of}` : row.problem.code);
  }
  return rows;
}

const refuses = (file: string | Buffer, message: RegExp, options?: ListOptions) =>
  assert.rejects(open(file, options), (error: Error) => {
    assert.ok(error instanceof UsageError, error.stack);
    assert.match(error.message, message);
    assert.doesNotMatch(error.message, /example/);
    return true;
  });

describe('reading a list', () => {
  const CLEAN = 'id,email,name\n17,ann@example.org,"Lee, Ann"\n18,,Zoë\n,bob@example.org,Bob\n';
  const PEOPLE = [{ id: '17', email: 'ann@example.org' }, { id: '18' }, { email: 'bob@example.org' }];
  const ROWS: Value[][] = [
    ['id', 'email', 'name'],
    [17, 'ann@example.org', 'Ann'],
    [18, undefined, 'Zoë'],
    [undefined, 'bob@example.org'],
  ];
  const separated = (by: string) => CLEAN.replace(/,(?! )/g, by);

  for (const [what, file] of Object.entries({
    'as it is': CLEAN,
    'with a byte-order mark': `\ufeff${CLEAN}`,
    'in UTF-16 with tabs': iconv.encode(separated('\t'), 'utf-16le', { addBOM: true }),
    'in UTF-16 with no mark': iconv.encode(CLEAN, 'utf-16be'),
    'in UTF-32': iconv.encode(CLEAN, 'utf-32le', { addBOM: true }),
    'in a Western code page': iconv.encode(CLEAN, 'windows-1252'),
    'in a Korean code page': iconv.encode(`삭제 요청\n${CLEAN.replace('Zoë', '김똠')}`, 'cp949'),
    'with semicolons': separated(';'),
    'with bars': separated('|'),
    'with a sep= line': `sep=;\r\n${separated(';')}`,
    'with spaces around values': separated(' , ').replace('17', '\u00a017\u200b'),
    'with old line ends and no last one': CLEAN.trim().replaceAll('\n', '\r'),
    'under a title': `Erasure requests, March\nExported;today\n\n${CLEAN}`,
    'under a title that names an identifier': `Requests, email\n${CLEAN}`,
    'with empty rows': CLEAN.replaceAll('\n', '\r\n,,\r\n \r\n'),
    'with other headings': CLEAN.replace('id,email', ' Customer No. ,E-Mail Address'),
    'with its header repeated': CLEAN.replace('18', 'ID,Email,Name\n18'),
    'with "email" as an answer in another column': CLEAN.replace('Zoë', 'email'),
    'in a code fence': `\`\`\`csv\n${CLEAN}\`\`\`\n`,
    'with its ids as floats or marked as text': CLEAN.replace('17', '17.0').replace('18,,', '="18",NULL,'),
    'with addresses from a mail program': CLEAN.replace('ann@example.org', 'Ann <ann@example.org>').replace(
      'bob@',
      'mailto:bob@',
    ),
    'as a workbook': workbook({ rows: ROWS }),
    'as a workbook with a title and other sheets': workbook(
      { name: 'Notes', rows: [['Read me']] },
      { name: 'Old', hidden: true, rows: [['id'], [99]] },
      { rows: [['Requests'], [], ...ROWS.map((row) => [undefined, ...row])] },
    ),
  })) {
    it(`gives the same people ${what}`, async () => {
      assert.deepEqual(await read(file), PEOPLE);
      assert.equal((await open(file)).digest, (await open(CLEAN)).digest);
    });
  }

  it('numbers rows as a spreadsheet does, and tells a repeat', async () => {
    assert.deepEqual(await read('Title\n\nemail,note\n\nann@example.org,"a\nb"\nANN@example.org\n'), [
      { email: 'ann@example.org' },
      'repeats 5',
    ]);
  });

  it('knows a list by its people, in any order', async () => {
    const digests = await Promise.all(
      ['id\n1\n2', 'id\n2\n1\n1', 'id\n1\n3'].map(async (file) => (await open(file)).digest),
    );
    assert.deepEqual([digests[0] === digests[1], digests[0] === digests[2]], [true, false]);
  });

  it('asks for the code page where an identifier depends on it', async () => {
    const file = iconv.encode('email\nann@example.org\nzoë@example.org\n', 'windows-1252');
    await refuses(file, /email in row 3 .* --encoding/);
    assert.deepEqual((await read(file, { encoding: 'windows-1252' }))[1], { email: 'zoë@example.org' });
    assert.equal((await read(file, { encoding: 'utf-8' }))[1], 'garbled_text');
    await refuses(file, /encoding is unknown/, { encoding: 'klingon' });
  });

  it('reads only the columns that are chosen', async () => {
    assert.deepEqual(await read('ID,Requester\n4711,ann@example.org', { columns: { email: 'requester' } }), [
      { email: 'ann@example.org' },
    ]);
  });

  describe('refuses by row', () => {
    for (const [line, expected] of Object.entries({
      '1.23457E+18': 'rounded_id',
      '"1,23457E+11"': 'rounded_id',
      '1234567890123450000': 'rounded_id',
      '9007199254740992.0': 'rounded_id',
      '"1,234"': 'reformatted_id',
      '1.000': 'reformatted_id',
      '3-Mar': 'reformatted_id',
      '#N/A': 'bad_value',
      '"1\n2"': 'bad_value',
      '1,"a@example.org; b@example.org"': 'bad_value',
      '1,zo?@example.org': 'garbled_text',
      '1,zoÃ«@example.org': 'garbled_text',
      '1,a@example.org,x,y': 'bad_row',
      ',,Ann': 'no_identifier',
      '(2 rows)': 'not_a_person',
      '9007199254740993': { id: '9007199254740993' },
      '="1234567890123450000"': { id: '1234567890123450000' },
      '00123': { id: '00123' },
    })) {
      it(`${JSON.stringify(line)} as ${JSON.stringify(expected)}`, async () => {
        assert.deepEqual(await read(`id,email,name\n${line}\n5`), [expected, { id: '5' }]);
      });
    }

    it('a total that stands in the column of ids', async () => {
      assert.deepEqual(await read('name,id\nAnn,17\nTotal,1'), [{ id: '17' }, 'not_a_person']);
    });

    for (const [xml, expected] of [
      ['<c><v>9007199254740993</v></c>', 'rounded_id'],
      ['<c><v>1.23456789012345E+18</v></c>', 'rounded_id'],
      [`<c s="${STYLE.scientific}"><v>123457000000</v></c>`, 'rounded_id'],
      [`<c s="${STYLE.date}"><v>46082</v></c>`, 'reformatted_id'],
      [`<c s="${STYLE.padded}"><v>123</v></c>`, 'reformatted_id'],
      ['<c t="b"><v>1</v></c>', 'bad_value'],
      ['<c t="e"><v>#REF!</v></c>', 'bad_value'],
      ['<c><f>A1+1</f></c>', 'bad_value'],
      ['<c><f>SUBTOTAL(103,A1:A9)</f><v>9</v></c>', 'not_a_person'],
      ['<c><v>1.23456789012345E+14</v></c>', { id: '123456789012345' }],
      [`<c s="${STYLE.thousands}"><f>B1</f><v>1234</v></c>`, { id: '1234' }],
      ['<x:c t="inlineStr"><x:is><x:t>1234567890123450000</x:t></x:is></x:c>', { id: '1234567890123450000' }],
      ['<c t="inlineStr"><is><r><t>a</t></r><r><t>_x0062_</t></r><rPh><t>hint</t></rPh></is></c>', { id: 'ab' }],
    ] as const) {
      it(`${xml} as ${JSON.stringify(expected)}`, async () => {
        assert.deepEqual(await read(workbook({ rows: [['id'], [{ xml }], [5]] })), [expected, { id: '5' }]);
      });
    }

    it('a row that a filter hides', async () => {
      assert.deepEqual(await read(workbook({ rows: [['id'], [4], [5]], hiddenRows: [2] })), [
        'hidden_row',
        { id: '5' },
      ]);
    });
  });

  describe('refuses as a whole', () => {
    const sheet = (inside: string) => workbook({ xml: `<worksheet><sheetData>${inside}</sheetData></worksheet>` });
    const twoSheets = () => workbook({ name: 'Erase', rows: [['id'], [1]] }, { name: 'Keep', rows: [['id'], [2]] });
    function understated() {
      const file = sheet(' '.repeat(8_000_000));
      file.writeUInt32LE(1000, file.lastIndexOf('PK\x01\x02') + 24);
      return file;
    }
    function overstated(size: number) {
      const file = sheet('');
      file.writeUInt32LE(size, file.lastIndexOf('PK\x01\x02') + 24);
      return file;
    }
    for (const [what, make, message] of [
      ['nothing', () => '', /is empty/],
      ['a header alone', () => 'id\n\n', /no rows/],
      ['no header', () => 'ann@example.org\n', /no header .*\(id, email\)/],
      ['two columns for one identifier', () => 'ID,Customer ID\n1,2', /Two columns/],
      ['two tables', () => 'id,email\n1,\nemail,id\n,2', /Rows 1 and 3/],
      ['a quotation mark left open', () => 'id,name\n1,Ann\n2,"b@example.org\n3,Cy', /Row 3 .*quotation/],
      ['one that a later row closes', () => 'id,name\n1,"Ann\n2,Bob\n3,"Cy"\n', /Row 2 .*quotation/],
      ['an endless row', () => `id\n${','.repeat(2_000_000)}`, /row of over 1 MB/],
      ['an old workbook', () => Buffer.from('d0cf11e0a1b11ae1', 'hex'), /old XLS/],
      ['another kind of zip', () => Buffer.from(zipSync({ 'content.xml': strToU8('<a/>') })), /not an XLSX/],
      ['a workbook cut short', () => twoSheets().subarray(0, 400), /damaged/],
      ['two sheets that are lists', twoSheets, /Erase, Keep.*--sheet/],
      ['a zip bomb', () => overstated(400_000_000), /200 times its size/],
      ['a vast sheet', () => overstated(3_000_000_000), /over 512 MB/],
      ['a zip bomb that hides its size', understated, /damaged/],
      ['entities', () => workbook({ xml: '<!DOCTYPE w [<!ENTITY a "1">]><w/>' }), /damaged/],
      ['deep nesting', () => sheet(`${'<a>'.repeat(99)}${'</a>'.repeat(99)}`), /damaged/],
      ['a column past the last', () => sheet('<row><c r="ZZZZZZ1"><v>1</v></c></row>'), /damaged/],
    ] as const) {
      it(what, () => refuses(make(), message));
    }

    it('but reads the sheet that is named', async () => {
      assert.deepEqual(await read(twoSheets(), { sheet: 'erase' }), [{ id: '1' }]);
    });

    it('an endless upload, without reading on', async () => {
      const megabyte = Buffer.alloc(1024 * 1024);
      let given = 0;
      async function* endless() {
        while (++given) yield megabyte;
      }
      await assert.rejects(readList(endless(), CUSTOMER), /over 64 MB/);
      assert.equal(given, 65);
    });

    it('any damage, with an error of its own', async () => {
      const files = [Buffer.from(CLEAN), workbook({ rows: ROWS })];
      const property = fc.asyncProperty(fc.constantFrom(...files), fc.nat(), fc.nat(255), async (file, at, byte) => {
        const damaged = Buffer.from(file).fill(byte, at % file.length, (at % file.length) + 1);
        await open(damaged).catch((error) => assert.ok(error instanceof UsageError, error.stack));
      });
      await fc.assert(property, { seed: 8, numRuns: 200 });
    });
  });

  it('reads 100,000 rows of either format in a small heap', async () => {
    const rows = Array.from({ length: 100_000 }, (_, at) => [at + 1, `person${at}@example.org`, `Person number ${at}`]);
    const script = `import { readList } from '${new URL('../../src/lists/read-list.ts', import.meta.url)}';
      console.log((await readList(process.stdin, ${JSON.stringify(CUSTOMER)})).counts.person)`;
    for (const input of [`id,email,name\n${rows.join('\n')}`, workbook({ rows: [ROWS[0]!, ...rows] })]) {
      const args = ['--max-old-space-size=40', '--import', 'tsx', '--input-type=module', '--eval', script];
      assert.equal(execFileSync(process.execPath, args, { input, encoding: 'utf8' }).trim(), '100000');
    }
  });
});
