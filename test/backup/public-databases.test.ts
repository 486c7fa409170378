import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { proveRoundTrip } from '../../src/dump/parts/join.js';
import { splitDump } from '../../src/dump/parts/split.js';
import { runPass } from '../../src/engine/backup/pass.js';
import { mysqldump, postgres18 } from '../servers/dump-tools.js';
import { mariadb } from '../servers/mariadb.js';
import { mysql8 } from '../servers/mysql8.js';
import { postgres, postgresTool } from '../servers/postgres.js';
import { loadPublicDatabase, runScript } from '../support/public-databases.js';
import { changes, snapshot } from '../support/snapshot.js';
import { engineOf, query } from '../support/sql.js';
import { closeSites, dump, dumpWith, gapsOf, openBackups } from './backups.js';

const owned = (column: string, table: string) => ({ ownedBy: [{ column, table }], erase: 'delete' });
const RENTALS = {
  subject: { table: 'customer', identifiers: { id: 'customer_id', email: 'email' } },
  impersonal:
    'actor category city country film film_actor film_category film_text inventory language staff store'.split(' '),
  tables: {
    customer: { owns: [{ column: 'address_id', table: 'address' }], erase: 'delete' },
    address: { erase: 'delete' },
    rental: owned('customer_id', 'customer'),
    payment: { ...owned('customer_id', 'customer'), restricts: [{ column: 'rental_id', table: 'rental' }] },
  },
};

function chinook(spell: (name: string) => string) {
  const [customer, invoice] = [spell('customer'), spell('invoice')];
  return {
    subject: { table: customer, identifiers: { id: spell('customer_id'), email: spell('email') } },
    impersonal: 'album artist employee genre media_type playlist playlist_track track'.split(' ').map(spell),
    tables: {
      [customer]: { erase: 'delete' },
      [invoice]: owned(spell('customer_id'), customer),
      [spell('invoice_line')]: owned(spell('invoice_id'), invoice),
    },
  };
}
const pascal = (name: string) => name.replace(/(?:^|_)(.)/g, (_, letter) => letter.toUpperCase());

/** The lines that went, having checked that all the others are there, in order and to the byte. */
function linesRemoved(before: Buffer, after: Buffer): string[] {
  // The rows that are left first and last take over their statement's head and its semicolon.
  const lines = (bytes: Buffer) =>
    bytes
      .toString('latin1')
      .replace(/^(INSERT INTO `.*? VALUES) \(/gm, '$1\n(')
      .split('\n')
      .map((line) => line.replace(/\)[,;]$/, ')'));
  const kept = lines(after);
  let at = 0;
  const removed = lines(before).filter((line) => line !== kept[at] || ++at < 0);
  assert.equal(at, kept.length, 'a line was added or changed');
  return removed;
}

async function restored(context: Mocha.Context, like: string, script: Buffer) {
  const url = await (await (engineOf(like) === 'postgres' ? postgres : mariadb)(context)).createDatabase();
  await runScript(context, url, script);
  return snapshot(url);
}

describe('real dumps, rewritten', () => {
  after(closeSites);

  it('Pagila: COPY, a custom archive and data alone each restore to the live erasure', async function () {
    const url = await loadPublicDatabase(this, 'pagila');
    const backups = openBackups({ url, ...RENTALS });
    const plain = dump(this, url);
    backups.put('copy.sql.gz', gzipSync(plain, { level: 1 }));
    dump(this, url, '-Fc', '-Z1', `--file=${backups.path('custom.dump')}`);
    const data = dump(
      this,
      url,
      '--data-only',
      '--column-inserts',
      '--rows-per-insert=100000',
      '--quote-all-identifiers',
    );
    backups.put(
      'data.sql',
      Buffer.concat([Buffer.from('SET session_replication_role = replica;\n\n'), data, Buffer.from('RESET ALL;\n')]),
    );
    const [schema, dataBefore, before] = [
      dump(this, url, '--schema-only'),
      backups.get('data.sql'),
      await snapshot(url),
    ];

    // Customer 2 shares an address, and customer 1 does not.
    const jobs = [
      await backups.eraseLive({ id: '1' }),
      await backups.eraseLive({ email: 'patricia.johnson@sakilacustomer.org' }),
    ];
    await runPass(jobs, await backups.site.stores.get('nightly'));
    const [first, second] = [await backups.finish(jobs[0]), await backups.finish(jobs[1])];
    assert.deepEqual(
      [first.remaining, first.report.outcome, first.report.counts.rewritten, gapsOf(first)],
      [0, 'erased', 3, []],
    );
    assert.deepEqual([first.report.tables?.address, second.report.tables?.address], [{ deleted: 3 }, { shared: 3 }]);

    const live = await snapshot(url);
    const gone = Object.values(changes(before, live)).flatMap(({ removed }) => removed).length;
    assert.ok(gone > 100);
    const rewritten = gunzipSync(backups.get('copy.sql.gz'));
    assert.equal(linesRemoved(plain, rewritten).length, gone);
    assert.equal(linesRemoved(dataBefore, backups.get('data.sql')).length, gone);
    assert.deepEqual(changes(live, await restored(this, url, rewritten)), {});
    assert.deepEqual(changes(live, await restored(this, url, Buffer.concat([schema, backups.get('data.sql')]))), {});
    // Several jobs at once seek by the offsets in the table of contents.
    const target = await (await postgres(this)).createDatabase();
    execFileSync(postgresTool(this, 'pg_restore'), [
      '--exit-on-error',
      '--jobs=2',
      `--dbname=${target}`,
      backups.path('custom.dump'),
    ]);
    assert.deepEqual(changes(live, await snapshot(target)), {});

    const parts = join(backups.folder, 'parts');
    const manifest = await splitDump(backups.path('copy.sql.gz'), parts);
    await proveRoundTrip(backups.path('copy.sql.gz'), parts);
    for (const kind of [
      'tables',
      'types',
      'functions',
      'views',
      'sequences',
      'indexes',
      'constraints',
      'foreign-keys',
      'triggers',
    ]) {
      assert.ok(
        manifest.parts.some(({ file }) => file === `schema/${kind}.sql`),
        kind,
      );
    }
    assert.doesNotMatch(
      readFileSync(join(parts, 'schema/tables.sql'), 'utf8'),
      /CREATE (INDEX|VIEW|TRIGGER)|FOREIGN KEY|COPY/,
    );
    assert.equal(manifest.parts.find(({ file }) => file === 'data/customer.sql')?.rows, live.customer.length);
  });

  const others = [
    { name: 'sakila-mysql', setting: RENTALS, flags: ['--routines'], who: { id: '5' } },
    {
      name: 'chinook-mysql',
      setting: chinook(pascal),
      flags: ['--complete-insert'],
      who: { email: 'LuisG@Embraer.com.br' },
    },
    {
      name: 'chinook-postgres',
      setting: chinook(String),
      flags: ['--inserts'],
      who: { email: 'LuisG@Embraer.com.br' },
    },
  ] as const;
  for (const { name, setting, flags, who } of others) {
    it(`${name}, dumped with ${flags}, restores to the live erasure`, async function () {
      const url = await loadPublicDatabase(this, name);
      const backups = openBackups({ url, ...setting });
      const original = dump(this, url, ...flags);
      backups.put('shop.sql', original);
      const { remaining, report, notCovered } = await backups.erase(who);
      assert.deepEqual([remaining, report.outcome, notCovered], [0, 'erased', []]);
      assert.ok(report.counts.deleted > 40);
      assert.equal(linesRemoved(original, backups.get('shop.sql')).length, report.counts.deleted);
      assert.deepEqual(changes(await snapshot(url), await restored(this, url, backups.get('shop.sql'))), {});
    });
  }

  it("Pagila, from PostgreSQL 18's pg_dump, restores to the live erasure, plain and as an archive", async function () {
    const server = await postgres18(this);
    const url = await loadPublicDatabase(this, 'pagila', server);
    const backups = openBackups({ url, ...RENTALS });
    const pgDump = join(server.tools, 'pg_dump');
    const plain = dumpWith(pgDump, url);
    backups.put('shop.sql', plain);
    dumpWith(pgDump, url, '-Fc', '-Z1', `--file=${backups.path('shop.dump')}`);
    const { remaining, report, notCovered } = await backups.erase({ id: '1' });
    assert.deepEqual([remaining, report.outcome, report.counts.rewritten, notCovered], [0, 'erased', 2, []]);
    assert.equal(linesRemoved(plain, backups.get('shop.sql')).length * 2, report.counts.deleted);

    const [fromPlain, fromArchive] = [await server.createDatabase(), await server.createDatabase()];
    await runScript(this, fromPlain, backups.get('shop.sql'));
    const flags = ['--exit-on-error', '--jobs=2', `--dbname=${fromArchive}`];
    execFileSync(join(server.tools, 'pg_restore'), [...flags, backups.path('shop.dump')]);
    const live = await snapshot(url);
    for (const copy of [fromPlain, fromArchive]) assert.deepEqual(changes(live, await snapshot(copy)), {});
  });

  it("Sakila, from Oracle's mysqldump, restores to the live erasure", async function () {
    const [server, program] = await Promise.all([mysql8(this), mysqldump(this)]);
    const url = await loadPublicDatabase(this, 'sakila-mysql', server);
    const backups = openBackups({ url, ...RENTALS });
    backups.put('shop.sql', dumpWith(program, url, '--routines', '--single-transaction'));
    const { remaining, report, notCovered } = await backups.erase({ id: '5' });
    assert.deepEqual([remaining, report.outcome, notCovered], [0, 'erased', []]);
    assert.ok(report.counts.deleted > 40);
    const copy = await server.createDatabase();
    await runScript(this, copy, backups.get('shop.sql'));
    assert.deepEqual(changes(await snapshot(url), await snapshot(copy)), {});
    await splitDump(backups.path('shop.sql'), join(backups.folder, 'parts'));
    await proveRoundTrip(backups.path('shop.sql'), join(backups.folder, 'parts'));
  });

  it('Chinook as a SQLite file equals the live erasure, and keeps no byte of the email', async function () {
    const url = await loadPublicDatabase(this, 'chinook-sqlite');
    await query(url, 'pragma journal_mode = wal');
    const backups = openBackups({ url, ...chinook(pascal) });
    backups.put('shop.db', dump(this, url));
    backups.put('shop.db.gz', gzipSync(dump(this, url)));
    assert.ok(backups.get('shop.db').includes('luisg@embraer.com.br'));
    const { remaining, report } = await backups.erase({ id: '1' });
    assert.deepEqual([remaining, report.outcome, report.counts], [0, 'erased', { deleted: 92, rewritten: 2 }]);
    assert.ok(!backups.get('shop.db').includes('luisg@embraer.com.br'));
    assert.ok(!gunzipSync(backups.get('shop.db.gz')).includes('luisg@embraer.com.br'));
    assert.deepEqual(changes(await snapshot(url), await snapshot(`sqlite:${backups.path('shop.db')}`)), {});
  });
});
