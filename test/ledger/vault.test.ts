import assert from 'node:assert/strict';
import type { Ledger } from '../../src/ledger/ledger.js';
import { VaultClosedError } from '../../src/ledger/vault.js';
import { query } from '../support/sql.js';
import { ledgerText, useLedgers } from './fixture.js';

describe('the vault', () => {
  const ledgers = useLedgers();
  let url: string;
  let vault: Ledger['vault'];
  let other: Ledger['vault'];

  before(async () => {
    const made = await ledgers.create();
    ({ url } = made);
    vault = made.ledger.vault;
    other = (await made.another()).vault;
  });

  it('gives any worker back what was put, and stores none of it readably', async () => {
    const value = { email: 'ann@example.org', odd: '\0\ud800', big: 'x'.repeat(1_000_000) };
    await Promise.all([vault.create('a'), other.create('a')]);
    await vault.put('a', 'subject', 'first');
    await other.put('a', 'subject', value);
    await vault.create('a');
    assert.deepEqual(await vault.get('a', 'subject'), value);
    assert.equal(await vault.get('a', 'absent'), undefined);
    assert.doesNotMatch(await ledgerText(url), /ann@example|xxxxxxxx/);
  });

  it('lists and removes by a prefix that is plain text', async () => {
    await vault.create('b');
    await vault.putMany('b', { 'a_%/2': 2, 'a_%/1': 1, 'abc/1': 3, '"{,}\\': 4, NULL: 5 });
    assert.deepEqual(await vault.names('b', 'a_%'), ['a_%/1', 'a_%/2']);
    await vault.remove('b', 'a_%');
    assert.deepEqual(
      [...(await vault.getMany('b', ['abc/1', 'a_%/1', '"{,}\\', 'NULL']))],
      [
        ['abc/1', 3],
        ['"{,}\\', 4],
        ['NULL', 5],
      ],
    );
    assert.equal((await vault.getMany('b', [])).size, 0);
  });

  it('lets the first of many racing putIfAbsent calls win', async () => {
    await vault.create('c');
    const answers = await Promise.all([0, 1, 2, 3, 4, 5].map((n) => (n % 2 ? vault : other).putIfAbsent('c', 'x', n)));
    assert.deepEqual(new Set(answers), new Set([await vault.get('c', 'x')]));
  });

  it('keeps nothing of a destroyed scope, whatever was in flight or comes late', async () => {
    await vault.create('d');
    await vault.create('kept');
    await vault.put('kept', 'x', 1);
    await other.put('d', 'x', 1);
    const puts = Promise.allSettled(Array.from({ length: 40 }, (_, n) => other.put('d', `n${n}`, n)));
    await vault.destroy('d');
    await puts;
    assert.equal(await other.create('d'), false);
    await assert.rejects(other.put('d', 'x', 2), VaultClosedError);
    await assert.rejects(other.putIfAbsent('d', 'x', 2), VaultClosedError);
    await vault.destroy('d');
    assert.deepEqual(await query(url, "select name from vault_entries where scope = 'd'"), []);
    assert.deepEqual(await query(url, "select wrapped_key from vault_scopes where scope = 'd'"), [
      { wrapped_key: null },
    ]);
    assert.ok(!(await vault.scopes()).includes('d') && (await vault.scopes()).includes('kept'));
    assert.equal(await vault.get('kept', 'x'), 1);
  });

  it('refuses an entry that was moved under another name', async () => {
    await vault.create('e');
    await vault.put('e', 'x', 1);
    await query(url, "update vault_entries set name = 'y' where scope = 'e'");
    await assert.rejects(vault.get('e', 'y'), /A vault entry in the ledger cannot be read/);
  });
});
