import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { parseMap } from '../../src/map/load.js';
import { restoreDatabase } from '../../src/restore/restore.js';
import { mariadb } from '../servers/mariadb.js';
import { postgres } from '../servers/postgres.js';
import { sqlite } from '../servers/sqlite.js';
import { effaceJson } from '../support/cli.js';
import { startEfface } from '../support/efface.js';
import { snapshot } from '../support/snapshot.js';
import { engineOf, query } from '../support/sql.js';
import { tempFolder } from '../support/temp-folder.js';
import { dump } from './backups.js';

const USERS = `create table users (id int primary key, email varchar(50)); insert into users values (1, 'ann@x.org'), (2, 'bob@x.org');`;
const adds = (column: string) => `alter table users add ${column} int;`;

const mapFor = (url: string, written = url) => ({
  version: 1,
  subjects: { user: { store: 'db', table: 'users', identifiers: { id: 'id', email: 'email' } } },
  stores: { db: { type: engineOf(url), url: written, tables: { users: { erase: 'delete' } } } },
});

function folderWith(files: Record<string, string | Buffer>): (name?: string) => string {
  const folder = tempFolder('restore');
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return (name = '') => join(folder, name);
}

async function databases(context: Mocha.Context, server, sql = '') {
  const { createDatabase } = await server(context);
  const [source, target] = [await createDatabase(), await createDatabase()];
  await query(source, `${USERS} ${sql}`);
  const restore = (files: string[], options = {}) =>
    restoreDatabase(parseMap(JSON.stringify(mapFor(target)), 'efface.yml'), files, options);
  const columns = async () => Object.keys((await query(target, 'select * from users'))[0]);
  return { source, target, restore, columns };
}

describe('efface restore', () => {
  it('loads, migrates, replays and says that it is safe, leaving a newcomer with the same email', async function () {
    const { source, target } = await databases(this, postgres);
    const path = folderWith({
      'shop-2026-03-01.sql.gz': gzipSync(dump(this, source)),
      'migrations/20260101000000_init.sql': 'this was applied long ago',
      'migrations/20260302000000_age.sql': adds('age'),
    });
    const efface = await startEfface(this, { map: mapFor(source, '${DB_URL}'), variables: { DB_URL: source } });
    try {
      assert.equal((await efface.erase('user', { email: 'ann@x.org' })).state, 'completed');
      efface.writeMap(mapFor(target));
      const run = (...args: string[]) => effaceJson([...args, '--map', efface.mapFile], { env: efface.variables });
      const { exit, safeToOpen, migrations, replay } = await run(
        'restore',
        path('shop-2026-03-01.sql.gz'),
        '--migrations',
        path('migrations'),
      );
      assert.deepEqual([exit, safeToOpen, migrations, replay.erased.length], [0, true, ['20260302000000_age'], 1]);
      assert.deepEqual(await query(target, 'select * from users'), [{ id: 2, email: 'bob@x.org', age: null }]);

      await query(source, `insert into users values (3, 'ann@x.org')`);
      writeFileSync(path('newer.sql'), dump(this, source));
      await query(target, 'drop table users');
      const second = await run('restore', path('newer.sql'));
      assert.deepEqual(
        [second.replay.erased, second.replay.partial.length, second.safeToOpen],
        [[], 1, second.exit === 0],
      );
      assert.deepEqual(await snapshot(target), await snapshot(source));
    } finally {
      await efface.stop();
    }
  });

  it("goes by Prisma's history in a custom archive, and adds to it", async function () {
    const history = `create table _prisma_migrations (id varchar(36) primary key, checksum varchar(64) not null, finished_at timestamptz,
      migration_name varchar(255) not null, applied_steps_count int not null); insert into _prisma_migrations values ('a', '', now(), '20260102_b', 1);`;
    const { source, target, restore, columns } = await databases(this, postgres, history);
    const path = folderWith({
      dump: dump(this, source, '-Fc'),
      'm/20260101_merged_late/migration.sql': adds('a'),
      'm/20260102_b/migration.sql': adds('b'),
      "m/20260103_it's/migration.sql": `\uFEFF${adds('c')}\r\ncreate index concurrently on users (c);`,
      'm/migration_lock.toml': '',
    });
    await restore([path('dump')], { migrations: path('m') });
    assert.deepEqual(await columns(), ['id', 'email', 'a', 'c']);
    assert.equal((await query(target, 'select 1 from _prisma_migrations where finished_at is not null')).length, 3);
  });

  for (const [name, server, flags] of [
    ['PostgreSQL', postgres, ['--create', '--clean']],
    ['MariaDB', mariadb, ['--add-drop-database', '--databases']],
    ['SQLite', sqlite, []],
  ] as const) {
    it(`${name}: applies numbered migrations in order, and leaves the database that the dump names alone`, async function () {
      const { source, target, restore, columns } = await databases(this, server);
      const path = folderWith({
        dump: dump(this, source, ...flags),
        'm/1_init.sql': 'no',
        'm/10_c.sql': `-- migrate:up\n${adds('c')}\n-- migrate:down\ndrop table users;`,
        'm/2_b.up.sql': adds('b'),
        'm/2_b.down.sql': 'drop table users;',
      });
      await query(source, `insert into users values (3, 'since@x.org')`);
      const before = await snapshot(source);
      await assert.rejects(
        restore([path('dump')], { migrations: path('m'), takenAt: '2026-01-01' }),
        /1_init is not named by its time.*--after/,
      );
      assert.deepEqual(await snapshot(target), {});
      assert.deepEqual((await restore([path('dump')], { migrations: path('m'), after: '1' })).migrations, [
        '2_b',
        '10_c',
      ]);
      assert.deepEqual([await columns(), (await snapshot(target)).users.length], [['id', 'email', 'b', 'c'], 2]);
      await assert.rejects(restore([path('dump')]), /db is not empty/);
      assert.deepEqual(await snapshot(source), before);
    });
  }

  it('loads nothing from a damaged dump, and tells of a failure without quoting a row', async function () {
    const { source, target, restore } = await databases(
      this,
      postgres,
      `create table schema_migrations (version text); insert into schema_migrations values ('1')`,
    );
    const [schema, data] = [dump(this, source, '--schema-only'), dump(this, source, '--data-only')];
    const path = folderWith({
      schema,
      data,
      cut: data.subarray(0, -150),
      'm/1.sql': 'no',
      'm/2.sql': adds('b'),
      'm/3.sql': '\nselect email::int from users;',
    });
    await assert.rejects(restore([path('schema'), path('cut')]), /damaged/);
    await assert.rejects(restore([path('schema'), path('data'), path('data')]), (error: Error) =>
      /error 23505/.test(error.message),
    );
    assert.deepEqual(await snapshot(target), {});
    const failing = restore([path('schema'), path('data')], { migrations: path('m') });
    await assert.rejects(
      failing,
      ({ message }) => /migration 3 failed at line 2 .* 22P02/.test(message) && !message.includes('@'),
    );
    assert.deepEqual((await snapshot(target)).schema_migrations, [{ version: '1' }, { version: '2' }]);
  });
});

describe('efface dump', () => {
  it('splits, joins and validates, with an exit code for a script', async function () {
    const { source } = await databases(this, mariadb);
    const original = dump(this, source);
    const path = folderWith({ 'shop.sql': original });
    const run = (...args: string[]) => effaceJson(['dump', ...args], { cwd: path() });
    const { exit, parts } = await run('split', 'shop.sql', '--out', 'parts', '--max-size', '1MB');
    assert.deepEqual(
      [exit, parts.map(({ file }) => file).sort()],
      [0, ['data/users.0001.sql', 'schema/settings.0001.sql', 'schema/tables.0001.sql']],
    );
    await run('join', 'parts', '--out', 'again.sql.gz');
    assert.deepEqual(gunzipSync(readFileSync(path('again.sql.gz'))), original);
    assert.equal((await run('validate', 'again.sql.gz')).identical, true);
    writeFileSync(path('parts/data/users.0001.sql'), '');
    const broken = await run('validate', 'shop.sql', 'parts');
    assert.deepEqual([broken.exit, broken.problems[0].code], [1, 'changed_part']);
    assert.deepEqual([(await run('split', 'absent.sql', '--out', 'none')).exit, existsSync(path('none'))], [2, false]);
  });
});
