import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { KeyDestroyedError, SubjectCrypto } from '../../src/crypto/index.js';
import { nameHash } from '../../src/crypto/key-name.js';
import { exportTombstones, importTombstones } from '../../src/replay/tombstone-file.js';
import { KeyTable } from '../../src/stores/keys/key-table.js';
import { useLedgers } from '../ledger/fixture.js';
import { query } from '../support/sql.js';
import { tempFolder } from '../support/temp-folder.js';

describe('exporting and importing tombstones', () => {
  const ledgers = useLedgers();
  const file = join(tempFolder(), 'tombstones.jsonl');
  const copy = `${file}.copy`;
  let source: Awaited<ReturnType<typeof ledgers.create>>;

  before(async () => {
    source = await ledgers.create();
    const { fingerprint } = source.ledger.keys;
    await source.ledger.tombstones.writeMany(
      Array.from({ length: 1200 }, (_, n) => ({
        request: `r${n}`,
        subject: 'customer',
        erasedAt: new Date().toISOString(),
        identifiers: { email: [fingerprint('customer', 'email', `${n}@example.org`)] },
        marks: {
          row: 'm',
          columns: ['email'],
          traits: { values: ['v'], samples: [{ table: 't', link: ['a'], columns: ['b'], rows: ['r'] }] },
        },
      })),
    );
    assert.deepEqual(await exportTombstones(source.ledger, file), { tombstones: 1200, destroyedKeys: 0 });
  });

  it('lets a fresh ledger with the same master key know the same people, however the file was saved', async () => {
    const { ledger } = await ledgers.create(source.masterKey);
    const text = readFileSync(file, 'utf8');
    const added: number[] = [];
    for (const saved of [
      `\uFEFF${text.replaceAll('\n', '\r\n')}\r\n`,
      Buffer.from(`\uFEFF${text}`, 'utf16le'),
      text.trim(),
    ]) {
      writeFileSync(copy, saved);
      added.push((await importTombstones(ledger, copy, 'ops')).tombstones);
    }
    assert.deepEqual(added, [1200, 0, 0]);
    const prints = [...(await ledger.keys.fingerprinters()).values()].map((one) =>
      one('customer', 'email', '7@example.org'),
    );
    assert.deepEqual(await ledger.tombstones.matching(prints), [await source.ledger.tombstones.get('r7')]);
  });

  it('imports nothing of a file that is changed, cut, foreign or under another master key', async () => {
    const { ledger } = await ledgers.create(source.masterKey);
    const text = readFileSync(file, 'utf8');
    const lines = text.trim().split('\n');
    const cases: [string, RegExp][] = [
      [text.replace('"r7"', '"r7x"'), /changed or cut short/],
      [lines.slice(0, -1).join('\n'), /changed or cut short/],
      [lines.toSpliced(5, 1).join('\n'), /changed or cut short/],
      [text.slice(0, 5000), /changed or cut short/],
      [text + lines[1], /changed or cut short/],
      [text.replace('"version":1', '"version":2'), /newer release/],
      ['id,email\n', /not a file made by/],
      ['', /not a file made by/],
    ];
    for (const [content, message] of cases) {
      writeFileSync(copy, content);
      await assert.rejects(importTombstones(ledger, copy, 'ops'), { name: 'UsageError', message });
    }
    await assert.rejects(importTombstones(ledger, `${file}.absent`, 'ops'), /Cannot read/);
    assert.equal(await ledger.prisma.tombstone.count(), 0);
    await assert.rejects(importTombstones((await ledgers.create()).ledger, file, 'ops'), /Wrong master key/);
  });

  it('destroys again the keys that a restore of the ledger brought back', async () => {
    const { url, masterKey, ledger } = source;
    const crypto = await SubjectCrypto.connect({ url, masterKey, cacheFor: '0' });
    const [theirs, others] = [await crypto.encrypt('customer/1', 'a'), await crypto.encrypt('customer/2', 'b')];
    await query(url, 'create table backup as table subject_keys');
    const table = new KeyTable('keys', url);
    await table.destroy([nameHash('customer/1')]);
    await exportTombstones(ledger, copy);
    await query(url, 'delete from subject_keys; insert into subject_keys table backup');
    assert.equal(await crypto.decrypt(theirs), 'a');

    assert.deepEqual(await importTombstones(ledger, copy, 'ops'), { tombstones: 0, destroyedKeys: 1 });
    await assert.rejects(crypto.decrypt(theirs), KeyDestroyedError);
    assert.equal(await crypto.decrypt(others), 'b');
    await Promise.all([crypto.close(), table.close()]);
  });
});
