import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { PassingError, UsageError } from '../../src/errors.js';
import { Ledger } from '../../src/ledger/ledger.js';
import {
  generateMasterKey,
  masterKeyFromEnvironment,
  masterKeyInFile,
  parseMasterKey,
} from '../../src/ledger/master-key.js';
import { freePort, tempFolder, withPath } from '../servers/kit.js';
import { postgres, startOwnPostgres } from '../servers/postgres.js';
import { eventually } from '../support/eventually.js';
import { query } from '../support/sql.js';
import { certificateFor, newMasterKey, useLedgers } from './fixture.js';

describe('opening the ledger', () => {
  const ledgers = useLedgers();

  it('migrates once and agrees on the keys when many start together', async () => {
    const url = await (await postgres()).createDatabase();
    const masterKey = newMasterKey();
    const all = await Promise.all([1, 2, 3, 4].map(() => ledgers.open(url, masterKey)));
    assert.equal(new Set(all.map(({ keys }) => JSON.stringify(keys.publicKeys()))).size, 1);
    assert.equal(new Set(all.map(({ keys }) => keys.fingerprint('customer', 'id', '1'))).size, 1);
    assert.equal((await all[0]!.audit.verify()).ok, true);
  });

  it('has migrations that make exactly the Prisma schema', async () => {
    const { url } = await ledgers.create();
    const args = ['migrate', 'diff', '--from-config-datasource', '--to-schema', 'prisma/schema', '--script'];
    const { stdout } = await promisify(execFile)('node_modules/.bin/prisma', args, {
      env: { ...process.env, CHECKPOINT_DISABLE: '1', EFFACE_LEDGER_URL: url },
    });
    assert.equal(stdout.trim(), '-- This is an empty migration.');
  });

  it('refuses a ledger of a newer release', async () => {
    const { url, another } = await ledgers.create();
    await query(url, "insert into ledger_migrations (name) values ('29990101000000_future')");
    await assert.rejects(another(), { name: 'UsageError', message: /newer release.*29990101000000_future/ });
  });

  it("leaves another application's database alone", async () => {
    const url = await (await postgres()).createDatabase();
    await query(url, 'create table requests (id int)');
    await assert.rejects(ledgers.open(url, newMasterKey()), /a database of its own/);
    assert.equal((await query(url, "select 1 from pg_tables where schemaname = 'public'")).length, 1);
  });

  it("does not depend on the server's time zone, date style or isolation level", async () => {
    const url = await (await postgres()).createDatabase();
    const settings = [
      "TimeZone = 'Asia/Seoul'",
      "DateStyle = 'German'",
      "default_transaction_isolation = 'serializable'",
    ];
    for (const setting of settings) await query(url, `alter database ${new URL(url).pathname.slice(1)} set ${setting}`);
    const { audit, certificates } = await ledgers.open(url, newMasterKey());
    await Promise.all([1, 2, 3, 4].map(() => certificates.issue(certificateFor())));
    assert.deepEqual((await audit.verify()).problems, []);
  });

  it('refuses a wrong master key', async () => {
    const { url } = await ledgers.create();
    await assert.rejects(ledgers.open(url, newMasterKey()), { name: 'UsageError', message: /^Wrong master key/ });
  });

  it('names what is wrong with the URL, and never the password', async () => {
    const server = await postgres();
    const port = await freePort();
    const cases: [string, RegExp][] = [
      [`postgres://me:hunter2@127.0.0.1:${port}/ledger`, /not available \(ECONNREFUSED\)/],
      [Object.assign(new URL(server.url), { password: 'hunter2' }).href, /refused the user name or password/],
      [withPath(server.url, 'missing'), /does not exist/],
      [`mysql://me:hunter2@127.0.0.1:${port}/ledger`, /must look like/],
      [`postgres://127.0.0.1:${port}/hunter2@127.0.0.1/ledger`, /percent-encoded/],
      ['hunter2', /must look like/],
    ];
    for (const [url, message] of cases) {
      await assert.rejects(Ledger.open({ url, masterKey: newMasterKey() }), (error: Error) => {
        assert.match(error.message, message);
        assert.doesNotMatch(error.message, /hunter2|test-password/);
        return true;
      });
    }
  });

  it('throws passing faults while the server is down, and goes on when it is back', async () => {
    const server = await startOwnPostgres();
    const ledger = await ledgers.open(server.url, newMasterKey());
    await ledger.vault.create('r');
    await server.stop();
    for (const call of [
      () => ledger.vault.put('r', 'a', 1),
      () => ledger.requests.get('r'),
      () => ledger.audit.append({ event: 'e' }),
      () => ledger.certificates.issue(certificateFor()),
      () => ledger.prisma.hold.count(),
    ]) {
      await assert.rejects(call, PassingError);
    }
    const again = await startOwnPostgres({ folder: server.folder, port: server.port });
    await eventually(() => ledger.vault.put('r', 'a', 1));
    assert.equal(await ledger.vault.get('r', 'a'), 1);
    await again.stop();
  });
});

describe('the master key', () => {
  it('says how to make one when none is set', () => {
    assert.throws(() => masterKeyFromEnvironment({ EFFACE_MASTER_KEY: ' ' }), /efface keys generate/);
  });

  it('reads a file as people save it', () => {
    const text = generateMasterKey();
    const path = join(tempFolder(), 'key');
    for (const content of [
      `${text}\r\n`,
      `\uFEFF${text}`,
      `"${text}"\n`,
      Buffer.from(text, 'base64').toString('hex'),
      Buffer.from(`\uFEFF${text}\r\n`, 'utf16le'),
    ]) {
      writeFileSync(path, content);
      assert.equal(masterKeyFromEnvironment({ EFFACE_MASTER_KEY_FILE: path }).id, parseMasterKey(text).id);
    }
  });

  it('refuses what is not a key without repeating it', () => {
    for (const environment of [
      { EFFACE_MASTER_KEY: 'hunter2' },
      { EFFACE_MASTER_KEY_FILE: 'hunter2' },
      { EFFACE_MASTER_KEY: generateMasterKey(), EFFACE_MASTER_KEY_FILE: 'hunter2' },
    ]) {
      assert.throws(
        () => masterKeyFromEnvironment(environment),
        (error: Error) => error instanceof UsageError && !error.message.includes('hunter2'),
      );
    }
  });

  it('makes a private file on first use, and keeps it', () => {
    const folder = join(tempFolder(), 'home');
    const path = join(folder, 'master.key');
    assert.equal(masterKeyInFile(path).id, masterKeyInFile(path).id);
    assert.equal(statSync(path).mode & 0o777, 0o600);
    assert.deepEqual(readdirSync(folder), ['master.key']);
  });
});
