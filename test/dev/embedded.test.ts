import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Connection } from '@temporalio/client';
import { openEmbedded } from '../../src/dev/embedded.js';
import { Home } from '../../src/dev/home.js';
import { temporalProgram } from '../servers/temporal.js';
import { eventually } from '../support/eventually.js';
import { descendantsOf, stillAlive } from '../support/processes.js';
import { PROJECT } from '../support/shared.js';
import { query } from '../support/sql.js';
import { tempFolder } from '../support/temp-folder.js';

const BOTH = { temporal: true, ledger: true };
const LEDGER = { temporal: false, ledger: true };

describe('embedded servers', () => {
  before(function () {
    return temporalProgram(this);
  });

  it('start in a folder that is closed to other users, refuse a wrong password, and keep their data', async () => {
    const closed = tempFolder();
    chmodSync(closed, 0o700);
    const home = new Home(join(closed, 'my home'));
    const first = await openEmbedded(home, LEDGER);
    await query(first.ledgerUrl!, 'create table kept as select 7 as n');
    const guessed = Object.assign(new URL(first.ledgerUrl!), { password: 'postgres' }).href;
    await assert.rejects(query(guessed, 'select 1'), /password authentication failed/);
    await first.close();

    const second = await openEmbedded(home, LEDGER);
    assert.deepEqual(await query(second.ledgerUrl!, 'select n from kept'), [{ n: 7 }]);
    await second.close();
  });

  it('are shared by commands that start together, and stay up for the last of them', async () => {
    const home = new Home(tempFolder());
    const told: string[] = [];
    const [host, guest] = await Promise.all([1, 2].map(() => openEmbedded(home, LEDGER, (text) => told.push(text))));
    assert.equal(guest.ledgerUrl, host.ledgerUrl);

    const closing = host.close();
    await eventually(() => assert.match(told.join(), /Keeping the embedded servers up/));
    assert.deepEqual(await query(guest.ledgerUrl!, 'select 1 as up'), [{ up: 1 }]);
    await guest.close();
    await closing;
    await assert.rejects(query(guest.ledgerUrl!, 'select 1'), /ECONNREFUSED/);
  });

  it('end with a host that is killed, which its guest is told, and start again for the next command', async () => {
    const home = new Home(tempFolder());
    const script = `
      import { openEmbedded } from './src/dev/embedded.ts';
      import { Home } from './src/dev/home.ts';
      await openEmbedded(new Home(process.argv[1]), ${JSON.stringify(BOTH)});
      console.log('up');
      process.stdin.resume();`;
    const host = spawn(process.execPath, ['--import=tsx', '--input-type=module', '-e', script, home.folder], {
      cwd: PROJECT,
    });
    await once(host.stdout, 'data');
    const guest = await openEmbedded(home, BOTH);
    const servers = descendantsOf(host.pid!);
    assert.ok(servers.length >= 4);

    host.kill('SIGKILL');
    await assert.rejects(guest.lost, /has ended\. Accepted requests are kept/);
    await guest.close();
    const next = await openEmbedded(home, BOTH);
    await eventually(() => assert.deepEqual(stillAlive(servers), []));
    assert.deepEqual(await query(next.ledgerUrl!, 'select 1 as up'), [{ up: 1 }]);
    await next.close();
  });

  it('recover from a first start that was cut short', async () => {
    const home = new Home(tempFolder());
    for (const folder of ['temporal', 'ledger.draft']) mkdirSync(home.path(folder));
    for (const file of ['temporal/first-start', 'temporal/temporal.db', 'ledger.draft/PG_VERSION']) {
      writeFileSync(home.path(file), 'half');
    }
    const embedded = await openEmbedded(home, BOTH);
    const connection = await Connection.connect({ address: embedded.temporalAddress });
    const { customAttributes } = await connection.operatorService.listSearchAttributes({ namespace: 'default' });
    await connection.close();
    await embedded.close();
    for (const name of ['ErasureDeadline', 'ErasureState', 'ErasureSubject']) assert.ok(name in customAttributes);
    assert.equal(existsSync(home.path('temporal/first-start')), false);
  });
});
