import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadMap, parseMap } from '../../src/map/load.js';
import { tempFolder } from '../support/temp-folder.js';

const MAP = `# Données du café
version: 1
subjects:
  user: { store: db, table: users, identifiers: { id: id }, protect: [{ id: 9007199254740993 }] }
stores:
  db:
    type: postgres
    url: \${DB_URL}
    tables:
      users: { erase: delete }
      reçus:
        ownedBy: [{ column: user_id, table: users }]
        erase: delete
`;
const ENVIRONMENT = { DB_URL: 'postgres://ann:hunter2@127.0.0.1/app' };

describe('loading a map', () => {
  const file = join(tempFolder('load'), 'efface.yml');
  function load(bytes: string | Buffer) {
    writeFileSync(file, bytes);
    return loadMap(file, ENVIRONMENT);
  }

  const utf16 = (text: string) => Buffer.from(text, 'utf16le');
  const crlf = MAP.replaceAll('\n', '\r\n');
  const SAVED = {
    'a byte-order mark': `\uFEFF${MAP}`,
    CRLF: crlf,
    'CR alone': MAP.replaceAll('\n', '\r'),
    'UTF-16 and CRLF, as PowerShell writes': utf16(`\uFEFF${crlf}`),
    'big-endian UTF-16': utf16(`\uFEFF${MAP}`).swap16(),
    'UTF-16 with no mark': utf16(MAP),
    'big-endian UTF-16 with no mark': utf16(MAP).swap16(),
  };
  for (const [name, bytes] of Object.entries(SAVED)) {
    it(`reads one saved with ${name} like a clean one`, async () => {
      assert.deepEqual(await load(bytes), await load(MAP));
    });
  }

  it('refuses a legacy code page, a huge file and a missing one', async () => {
    await assert.rejects(load(Buffer.from(MAP, 'latin1')), /:1: This is neither UTF-8 nor UTF-16/);
    await assert.rejects(load(MAP + '#'.repeat(5_000_000)), /over 4 MB/);
    await assert.rejects(loadMap(`${file}.missing`), /ENOENT.*efface init/);
  });

  it('does not round a large key', async () => {
    assert.deepEqual((await load(MAP)).subjects.user?.protect, [{ id: '9007199254740993' }]);
  });

  const FAULTS: [string, string, RegExp][] = [
    ['ownedBy', 'ownedby', /:12: .*Unknown key\. Did you mean ownedBy\?/],
    ['column:', 'colum:', /:12: .*Did you mean column\?/],
    ['type: postgres', 'type: postgress', /:7: .*Did you mean postgres\?/],
    ['table: users }]', 'table: user }]', /:12: .*Did you mean users\?/],
    ['DB_URL', 'OTHER_URL', /:8: .*OTHER_URL is not set/],
    ['version: 1', 'version: 2', /:2: .*Write version: 1/],
    ['        erase: delete\n', '', /:11: .*add erase: delete/],
    ['{ erase: delete }', '{ erase: anonymize }', /:10: .*would change nothing/],
    ['{ erase: delete }', '{ erase: anonymize, set: { name: blank } }', /:10: .*Use null, now, random/],
    ['reçus:', 'users:', /:11: This is not valid YAML/],
    ['    type', '\ttype', /:7: This is not valid YAML/],
    ['${DB_URL}', '[postgres://ann:hunter2@host', /not valid YAML/],
    ['version: 1', '```yaml\nversion: 1', /Remove the lines of ```/],
    ['version: 1', 'version:\u00A01', /no-break space/],
    ['{ erase: delete }', '', /:10: .*This key has no value/],
    ['    type', '    throttle: { perSecond: "5" }\n    type', /:7: .*Write a plain number/],
    [MAP, '# nothing', /The map is empty/],
  ];
  for (const [from, to, message] of FAULTS) {
    it(`says ${message.source}`, () => {
      assert.throws(
        () => parseMap(MAP.replace(from, to), 'efface.yml', ENVIRONMENT),
        (error: Error) => {
          assert.equal(error.name, 'UsageError');
          assert.match(error.message, message);
          assert.doesNotMatch(error.message, /hunter2/);
          return true;
        },
      );
    });
  }
});
