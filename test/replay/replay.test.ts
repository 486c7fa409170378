import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { KeyDestroyedError, parseMasterKey, SubjectCrypto } from '../../src/crypto/index.js';
import { setSchedule } from '../../src/operations/schedule.js';
import { checkReplay, replay } from '../../src/replay/replay.js';
import { ledgerText, newMasterKey } from '../ledger/fixture.js';
import { postgres, postgresTool } from '../servers/postgres.js';
import { efface as command } from '../support/cli.js';
import { type Efface, startEfface } from '../support/efface.js';
import { eventually } from '../support/eventually.js';
import { changes, snapshot } from '../support/snapshot.js';
import { query } from '../support/sql.js';
import { tempFolder } from '../support/temp-folder.js';

const run = promisify(execFile);

const SCHEMA = `
  create table users (id int primary key, email text, name text, created_at timestamptz);
  create table orders (id serial primary key, user_id int not null references users);
  create table events (id serial primary key, user_id int, seen_by int);
  create table newsletter (id serial primary key, address text);
  create table invoices (id serial primary key, user_id int, phone text, issued_on date not null default now());
  create table members (id int primary key, email text, nickname text);
  create table posts (id serial primary key, member_id int references members, signature text);
  insert into users values (1000, 'bystander@example.org', 'By Stander', now());
  insert into orders (user_id) values (1000);`;

const mapWith = (policy = {}) => ({
  version: 1,
  policy,
  subjects: {
    user: { store: 'db', table: 'users', identifiers: { id: 'id', email: 'email' } },
    member: { store: 'db', table: 'members', identifiers: { id: 'id', email: 'email' } },
  },
  stores: {
    db: {
      type: 'postgres',
      url: '${DB_URL}',
      tables: {
        users: { erase: 'delete' },
        orders: { ownedBy: [{ column: 'user_id', table: 'users' }], erase: 'delete' },
        events: {
          ownedBy: [{ column: 'user_id', table: 'users' }],
          mentions: [{ column: 'seen_by', table: 'users' }],
          erase: 'delete',
        },
        newsletter: { ownedBy: [{ column: 'address', identifier: 'user.email' }], erase: 'delete' },
        invoices: {
          ownedBy: [{ column: 'user_id', table: 'users' }],
          erase: 'delete',
          retain: { for: '10y', from: 'issued_on', basis: 'Tax law' },
          set: { user_id: null, phone: null },
        },
        members: { erase: 'anonymize', set: { email: 'email', nickname: 'random' } },
        posts: { ownedBy: [{ column: 'member_id', table: 'members' }], erase: 'anonymize', set: { signature: null } },
      },
    },
    files: { type: 'folder', path: './files', keys: ['{user.email}.txt'] },
    secrets: { type: 'keys', url: '${KEYS_URL}', keys: ['user/{user.id}'] },
  },
});

describe('replay', () => {
  let efface: Efface;
  let crypto: SubjectCrypto;
  let url: string;
  let last = 0;
  const sql = (text: string) => query(url, text);
  const again = (options = {}) =>
    efface.site.use((site) => replay(site, efface.ledger, efface.client, { by: 'ops', ...options }));
  const check = () => efface.site.use((site) => checkReplay(site, efface.ledger));

  async function addUser({ id = ++last, email = `person${id}@example.org`, created = '2020-01-01' } = {} as any) {
    await sql(`
      insert into users values (${id}, '${email}', 'Person Number${id}', '${created}');
      insert into orders (user_id) values (${id}), (${id});
      insert into events (user_id, seen_by) values (${id}, null), (1000, ${id});
      insert into newsletter (address) values ('${email}');
      insert into invoices (user_id, phone) values (${id}, '555');`);
    return { id, email };
  }

  async function erase(identifiers, subject = 'user') {
    const status = await efface.erase(subject, identifiers);
    assert.deepEqual([status.state, status.problems], ['completed', []]);
    return status.id;
  }

  /** Gives the function that restores it. */
  async function dump(...only: string[]) {
    const file = join(tempFolder(), 'dump');
    await run(postgresTool(undefined, 'pg_dump'), ['-Fc', '-f', file, ...only.map((table) => `--table=${table}`), url]);
    return () => run(postgresTool(undefined, 'pg_restore'), ['--clean', '-d', url, file]);
  }

  const cli = (args: string[], variables = {}) =>
    command(['--map', efface.mapFile, ...args], { env: { ...efface.variables, ...variables } });

  before(async function () {
    const server = await postgres(this);
    postgresTool(this, 'pg_dump');
    const keysUrl = await server.createDatabase();
    url = await server.createDatabase();
    await sql(SCHEMA);
    const folder = tempFolder();
    mkdirSync(join(folder, 'files'));
    crypto = await SubjectCrypto.connect({ url: keysUrl, masterKey: newMasterKey(), cacheFor: '0' });
    efface = await startEfface(this, { map: mapWith(), folder, variables: { DB_URL: url, KEYS_URL: keysUrl } });
  });
  after(() => Promise.all([efface?.stop(), crypto?.close()]));

  afterEach(async () => {
    efface.writeMap(mapWith());
    await query(efface.ledgerUrl, 'delete from tombstones');
  });

  it('erases again whoever a restore brought back, each time, with no grace or approval', async () => {
    const { id, email } = await addUser();
    const restore = await dump();
    await sql(`update users set name = 'Changed Since' where id = ${id}`);
    const [theirs, others] = [await crypto.encrypt(`user/${id}`, 'a'), await crypto.encrypt('user/1000', 'b')];
    const request = await erase({ email });
    const secrets = (await efface.certificate(request)).stores.find(({ store }) => store === 'secrets');
    assert.deepEqual([secrets?.counts, secrets?.erasure], [{ destroyed: 1 }, 'physical']);
    await assert.rejects(crypto.decrypt(theirs), KeyDestroyedError);
    const erased = await snapshot(url);
    assert.equal((await check()).clean, true);
    efface.writeMap(mapWith({ approval: 'required', grace: '14d' }));

    for (let round = 0; round < 2; round++) {
      await restore();
      const restored = await snapshot(url);
      const writtenSince = await crypto.encrypt(`user/${id}`, 'c');
      const checked = await check();
      assert.deepEqual([checked.clean, checked.returned.map(({ key }) => key)], [false, [{ id: `${id}` }]]);
      assert.deepEqual(await snapshot(url), restored);

      const report = await again();
      assert.deepEqual([report.clean, report.erased.length, report.erased[0]?.erasedBy], [true, 1, request]);
      assert.deepEqual(await snapshot(url), erased);
      await assert.rejects(crypto.decrypt(writtenSince), KeyDestroyedError);
      assert.ok(await efface.certificate(report.erased[0]!.request));
    }
    assert.equal(await crypto.decrypt(others), 'b');
    assert.doesNotMatch(await ledgerText(efface.ledgerUrl), /person\d+@|Person Number/);
  });

  it('leaves a new account with the same email, and all that the email leads to, from the command line', async () => {
    const { id, email } = await addUser();
    const restore = await dump();
    await erase({ id });
    await restore();
    await sql(`delete from newsletter where address = '${email}'`);
    const newcomer = await addUser({ email: email.toUpperCase(), created: '2026-01-01' });
    const file = join(efface.folder, 'files', `${email}.txt`);
    writeFileSync(file, "the newcomer's");
    const before = await snapshot(url);

    const checked = await cli(['replay', '--check']);
    assert.equal(checked.code, 1, checked.stderr);
    assert.match(checked.stdout, new RegExp(`Back in the stores:\\n  db.users id=${id} .*NOT clean`, 's'));
    const { code, stdout, stderr } = await cli(['replay', '--json']);
    assert.equal(code, 0, stdout + stderr);
    const [partial] = JSON.parse(stdout).partial;
    assert.deepEqual([partial.key, partial.doubt, partial.matched], [{ id: `${newcomer.id}` }, 'other_key', ['email']]);
    assert.doesNotMatch(stdout + stderr, /example\.org/i);

    const changed = changes(before, await snapshot(url));
    assert.deepEqual(Object.keys(changed).sort(), ['events', 'invoices', 'orders', 'users']);
    for (const [table, { removed }] of Object.entries(changed)) {
      for (const row of removed) assert.equal(table === 'users' ? row.id : (row.seen_by ?? row.user_id), id);
    }
    assert.ok(existsSync(file));
  });

  it('never erases under a reused id, even with the same email, until a person says so', async () => {
    const users = [await addUser(), await addUser(), await addUser()];
    await Promise.all(users.map(({ id }) => erase({ id })));
    await addUser({ id: users[0]!.id, email: 'stranger@example.org', created: '2026-01-01' });
    await addUser({ ...users[1], created: '2026-01-01' });
    await addUser({ id: users[2]!.id, email: 'older-address@example.org' });
    const before = await snapshot(url);

    const report = await again();
    const [stranger, signedUpAgain, olderEmail] = users.map(
      ({ id }) => report.partial.find(({ key }) => key.id === `${id}`)!,
    );
    assert.deepEqual(
      [stranger, signedUpAgain, olderEmail].map((match) => [match?.doubt, match?.needsDecision]),
      [
        ['reused_key', false],
        ['other_creation', true],
        ['reused_key', true],
      ],
    );
    assert.deepEqual([report.clean, report.erased], [false, []]);
    await assert.rejects(again({ erase: [olderEmail!.id, 'mistyped'] }), /not that of a partial match/);
    assert.deepEqual(await snapshot(url), before);

    assert.equal((await again({ keep: [signedUpAgain!.id], erase: [olderEmail!.id] })).clean, true);
    assert.deepEqual(
      changes(before, await snapshot(url)).users!.removed.map(({ id }) => id),
      [users[2]!.id],
    );
    assert.deepEqual((await check()).partial, [stranger]);
  });

  it("finds rows that came back without their subject's, and asks about those that have only the email", async () => {
    const { id } = await addUser();
    const restore = await dump('events', 'newsletter', 'invoices');
    await erase({ id });
    const erased = await snapshot(url);
    await restore();

    const report = await again();
    assert.deepEqual([report.clean, report.erased.length], [false, 1]);
    assert.deepEqual(
      report.partial.map(({ table, doubt }) => [table, doubt]),
      [['newsletter', 'identifier_only']],
    );
    assert.deepEqual(Object.keys(changes(erased, await snapshot(url))), ['newsletter']);
    assert.equal((await again({ erase: [report.partial[0]!.id] })).clean, true);
    assert.deepEqual(await snapshot(url), erased);
  });

  it('tells an anonymised subject from one who came back', async () => {
    await sql(`
      insert into members values (1, 'member@example.org', 'Mem'), (2, 'other@example.org', 'Oth');
      insert into posts (member_id, signature) values (1, 'Mem'), (2, 'Oth');`);
    const restores = [await dump(), await dump('posts')];
    await erase({ id: 1 }, 'member');
    for (const restore of restores) {
      const { clean, partial } = await check();
      assert.deepEqual([clean, partial], [true, []]);
      await restore();
      const report = await again();
      assert.deepEqual([report.clean, report.erased.length], [true, 1]);
      const text = JSON.stringify(await sql('select * from members m join posts p on member_id = m.id order by m.id'));
      assert.doesNotMatch(text, /"Mem"|member@/);
      assert.match(text, /other@example.org","nickname":"Oth".*"signature":"Oth"/);
    }
  });

  it('is not clean while a request that it started is held or blocked, or a table cannot be read', async () => {
    const { id } = await addUser();
    const restore = await dump();
    await erase({ id });
    await restore();
    const hold = await efface.operations.hold('user', { id: `${id}` }, { by: 'legal', reason: 'Case 1' });
    const held = await again();
    assert.deepEqual([held.clean, held.erased[0]?.state], [false, 'held']);
    const { request } = held.erased[0]!;

    await sql(`update users set name = 'ask person${id}@example.org' where id = 1000`);
    await eventually(async () => (await efface.ledger.requests.get(request))?.state === 'held');
    await efface.operations.release(hold.id, 'legal');
    await efface.until(request, 'blocked');
    const blocked = await again();
    assert.deepEqual([blocked.clean, blocked.returned, blocked.problems[0]?.code], [false, [], 'replay_blocked']);
    await sql("update users set name = 'By Stander' where id = 1000");
    await efface.client.retry(request);
    await efface.until(request, 'completed');
    assert.equal((await again()).clean, true);

    await sql('alter table events rename to old_events');
    const unread = await check();
    await sql('alter table old_events rename to events');
    assert.deepEqual([unread.clean, unread.problems[0]?.code], [false, 'unknown_table']);
  });

  it('works from exported tombstones in a fresh ledger', async function () {
    const { id } = await addUser();
    const restore = await dump();
    await erase({ id });
    const erased = await snapshot(url);
    await restore();
    const file = join(tempFolder(), 'tombstones.jsonl');
    assert.equal((await cli(['tombstones', 'export', file])).code, 0);

    const { DB_URL, KEYS_URL, EFFACE_MASTER_KEY } = efface.variables as any;
    const fresh = await startEfface(this, { map: mapWith(), folder: efface.folder, variables: { DB_URL, KEYS_URL } });
    try {
      const imported = await cli(['tombstones', 'import', file], {
        ...fresh.variables,
        EFFACE_PREVIOUS_MASTER_KEY: EFFACE_MASTER_KEY,
      });
      assert.match(imported.stdout, /Tombstones added: 1/, imported.stderr);
      const report = await fresh.site.use((site) => replay(site, fresh.ledger, fresh.client, { by: 'ops' }));
      assert.deepEqual([report.clean, report.erased.length], [true, 1]);
      assert.deepEqual(await snapshot(url), erased);
    } finally {
      await fresh.stop();
    }
  });

  it('runs on a Schedule, as key rotation does', async () => {
    const { id } = await addUser();
    const restore = await dump();
    await erase({ id });
    const erased = await snapshot(url);
    await restore();

    const fire = async (scheduleId: string) => {
      const handle = efface.temporal.schedule.getHandle(scheduleId);
      await handle.trigger();
      const { workflow } = await eventually(async () => (await handle.describe()).info.recentActions[0]!.action);
      return efface.temporal.workflow.getHandle(workflow.workflowId).result();
    };
    const [replaying, rotating] = await Promise.all([
      cli(['replay', '--every', '20y', '--json']),
      cli(['keys', 'rotate', '--every', '20y', '--json']),
    ]);
    const summary = await fire(JSON.parse(replaying.stdout).schedule);
    assert.deepEqual([summary.clean, summary.erased], [true, 1]);
    assert.deepEqual(await snapshot(url), erased);
    const rotation = await fire(JSON.parse(rotating.stdout).schedule);
    assert.equal(rotation.masterKey, parseMasterKey(efface.variables.EFFACE_MASTER_KEY).id);

    const workflow = { workflowType: 'scheduledReplay', args: [] };
    const { schedule } = await setSchedule(efface.client, 'replay', '1000d', workflow);
    const handle = efface.temporal.schedule.getHandle(schedule);
    await eventually(async () => (await handle.describe()).spec.intervals?.[0]?.every === 1000 * 86_400_000);
    for (const name of ['replay', 'replay', 'key-rotation']) await setSchedule(efface.client, name, 'off', workflow);
    await assert.rejects(handle.describe());
    await assert.rejects(setSchedule(efface.client, 'replay', 'often', workflow), /--every takes/);
  });
});
