import assert from 'node:assert/strict';
import { runPass } from '../../src/engine/backup/pass.js';
import { mariadb } from '../servers/mariadb.js';
import { postgres } from '../servers/postgres.js';
import { runScript } from '../support/public-databases.js';
import { query } from '../support/sql.js';
import { closeSites, dump, gapsOf, openBackups, type Setting } from './backups.js';

const SCHEMA = `
  create table users (id int primary key, email text, created_at date default '2020-01-01');
  create table orders (id int primary key, user_id int references users (id), note text);
  create table newsletter (address text);
  insert into users values (1, 'ann@x.org'), (2, 'bob@x.org');
  insert into orders values (10, 1, 'ann-order'), (20, 2, 'bob-order');`;
const owned = { ownedBy: [{ column: 'user_id', table: 'users' }], erase: 'delete' };
const TABLES = {
  users: { erase: 'delete' },
  orders: owned,
  newsletter: { ownedBy: [{ column: 'address', identifier: 'person.email' }], erase: 'delete' },
};
const SUBJECT = { table: 'users', identifiers: { id: 'id', email: 'email' } };

/** A backup that was made after `then`, of a database that has gone on to `since`. */
async function aged(
  context: Mocha.Context,
  then: string,
  since: string,
  setting: Partial<Setting> = {},
  flags: string[] = [],
) {
  const url = await (await postgres(context)).createDatabase();
  await query(url, SCHEMA + then);
  const original = dump(context, url, ...flags);
  await query(url, since || 'select 1');
  const backups = openBackups({ url, subject: SUBJECT, ...setting, tables: { ...TABLES, ...setting.tables } });
  backups.put('old.sql', original);
  const lines = (bytes: Buffer) => bytes.toString().split('\n');
  /** The lines that are no longer in the backup, and those that are new. */
  const difference = () => {
    const [before, after] = [lines(original), lines(backups.get('old.sql'))];
    const [gone, added] = [
      before.filter((line) => !after.includes(line)),
      after.filter((line) => !before.includes(line)),
    ];
    return [...gone.map((line) => `- ${line}`), ...added.map((line) => `+ ${line}`)]
      .map((line) => line.replaceAll('\t', ' '))
      .sort();
  };
  return { ...backups, url, original, difference };
}

const blockedBy = (code: string, pattern: RegExp) => (error) => {
  assert.deepEqual([error.problems?.[0].code, error.problems?.[0].store], [code, 'nightly'], error.stack);
  assert.match(error.message, pattern);
  return true;
};

describe('a backup from before the live database changed', () => {
  after(closeSites);

  describe('who the subject is', () => {
    it('takes rows and an email that only the backup has, and leaves the other holder of their present email', async function () {
      const backups = await aged(
        this,
        `update users set email = 'old@x.org' where id = 1; update users set email = 'ann@x.org' where id = 2;
         insert into orders values (11, 1, 'lost'); insert into newsletter values ('OLD@x.org'), ('ann@x.org');`,
        `delete from orders where id = 11; delete from newsletter;
         update users set email = 'bob@x.org' where id = 2; update users set email = 'ann@x.org' where id = 1;`,
      );
      const verdict = await backups.erase({ email: 'ann@x.org' });
      assert.deepEqual(backups.difference(), [
        '- 1 old@x.org 2020-01-01',
        '- 10 1 ann-order',
        '- 11 1 lost',
        '- OLD@x.org',
      ]);
      assert.deepEqual(gapsOf(verdict), ['held_by_another users email']);
    });

    it('leaves an earlier holder of their key', async function () {
      const backups = await aged(
        this,
        '',
        `update users set email = 'new@x.org', created_at = '2024-01-01' where id = 1`,
      );
      assert.deepEqual(gapsOf(await backups.erase({ email: 'new@x.org' })), ['held_by_another users id']);
      assert.deepEqual(backups.difference(), []);
    });

    describe('with their key, another email, and no time of creation', () => {
      const UNDATED = `alter table users drop created_at, add name text, add password text;
        update users set name = 'Name ' || id;`;
      const NEW_EMAIL = "update users set email = 'new@x.org' where id = 1;";
      const NO_ORDER = 'delete from orders where id = 10;';
      const NEW_NAME = "update users set name = 'Another' where id = 1;";
      const PASSWORDS = "update users set password = '$2b$10$' || md5(id::text);";
      const ONE_PASSWORD = "update users set password = '$2b$10$' || md5('');";
      const NO_NAMES = 'update users set name = null;';
      const cases = [
        ['the same name', '', NO_ORDER, 'erased'],
        ['no name, and an order that they still have', NO_NAMES, '', 'erased'],
        ['another name, and their password hash', PASSWORDS, NEW_NAME + NO_ORDER, 'erased'],
        ['another name, and a password hash that all share', ONE_PASSWORD, NEW_NAME + NO_ORDER, 'left'],
        ['another name, and other orders', '', `${NEW_NAME} update orders set note = 'new' where id = 10`, 'left'],
        ['another name, and an order that they still have', '', NEW_NAME, 'asked'],
      ];
      for (const [name, then, since, expected] of cases) {
        it(`${name}: ${expected}`, async function () {
          const backups = await aged(this, UNDATED + then, NEW_EMAIL + since);
          const erasing = backups.erase({ id: '1' });
          if (expected === 'asked') await assert.rejects(erasing, blockedBy('unsure_holder', /reusedKeys/));
          else assert.equal(gapsOf(await erasing).includes('held_by_another users id'), expected === 'left');
          const gone = backups.difference().map((line) => line.split(' ').slice(0, 2).join(' '));
          assert.deepEqual(gone, expected === 'erased' ? ['- 1', '- 10'] : []);
        });
      }

      it('nothing else to go by: asks, and does as reusedKeys then says', async function () {
        const backups = await aged(this, 'alter table users drop created_at', NEW_EMAIL + NO_ORDER);
        const job = await backups.eraseLive({ id: '1' });
        await assert.rejects(backups.finish(job), blockedBy('unsure_holder', /^In old.sql, which is left as it was/));
        const decided = async (reusedKeys: string) => {
          const { site } = openBackups({ ...backups, subject: SUBJECT, tables: TABLES, backup: { reusedKeys } });
          const verdict = await backups.finish({ ...job, map: site.map, stores: site.stores, graph: site.graph });
          await job.notebook.remove('backup/nightly/outcome');
          return [gapsOf(verdict), backups.difference()];
        };
        assert.deepEqual(await decided('keep'), [['held_by_another users id'], []]);
        assert.deepEqual(await decided('never'), [[], ['- 1 ann@x.org', '- 10 1 ann-order']]);
      });
    });

    it('leaves a newcomer who got their key before the pass came', async function () {
      const backups = await aged(this, '', '');
      const job = await backups.eraseLive({ id: '1' });
      await query(backups.url, `insert into users values (1, 'new@x.org'); insert into orders values (12, 1, 'new')`);
      const newer = dump(this, backups.url);
      backups.put('newer.sql', newer);
      await backups.finish(job);
      assert.deepEqual(backups.get('newer.sql'), newer);
      assert.deepEqual(backups.difference(), ['- 1 ann@x.org 2020-01-01', '- 10 1 ann-order']);
    });

    it('tells them from a newcomer who has both their key and their email', async function () {
      const backups = await aged(
        this,
        `alter table users drop created_at, add token uuid default gen_random_uuid();`,
        '',
      );
      const job = await backups.eraseLive({ id: '1' });
      await query(backups.url, `insert into users values (1, 'ann@x.org'); insert into orders values (12, 1, 'new')`);
      const newer = dump(this, backups.url);
      backups.put('newer.sql', newer);
      await assert.rejects(backups.finish(job), blockedBy('unsure_holder', /^In newer.sql/));
      assert.deepEqual(backups.get('newer.sql'), newer);
      assert.equal(backups.difference().length, 2);
    });

    it('asks where the map knows only the key, and the text of the row differs', async function () {
      const subject = { table: 'users', identifiers: { id: 'id' } };
      const since = `update users set email = 'new@x.org' where id = 1; delete from orders where id = 10`;
      const backups = await aged(this, 'alter table users drop created_at', since, {
        subject,
        tables: { newsletter: undefined },
      });
      await assert.rejects(backups.erase({ id: '1' }), blockedBy('unsure_holder', /reusedKeys/));
      assert.deepEqual(backups.difference(), []);
    });

    it("does not take an earlier holder's email for a random replacement", async function () {
      const tables = { users: { erase: 'anonymize', set: { email: 'random' }, keep: ['created_at'] } };
      const since = `update users set email = 'new@x.org', created_at = '2024-01-01' where id = 1`;
      const backups = await aged(this, '', since, { tables });
      assert.deepEqual(gapsOf(await backups.erase({ id: '1' })), ['held_by_another users id']);
      assert.deepEqual(backups.difference(), []);
    });

    it('finds by email an account that is long gone, but not one that lives on under another', async function () {
      const backups = await aged(
        this,
        '',
        `delete from orders where id = 10; delete from users where id = 1; update users set email = 'b@y.org'`,
      );
      assert.deepEqual(gapsOf(await backups.erase({ email: 'bob@x.org' })), ['held_by_another users email']);
      assert.deepEqual(backups.difference(), []);
      await backups.erase({ email: 'Ann@x.org' });
      assert.deepEqual(backups.difference(), ['- 1 ann@x.org 2020-01-01', '- 10 1 ann-order']);
    });

    it('follows a link from another database, where the subject lives', async function () {
      const accounts = await (await postgres(this)).createDatabase();
      await query(accounts, `create table people (id int primary key); insert into people values (7), (8)`);
      const backups = await aged(this, 'alter table users add person int; update users set person = id + 6;', '', {
        subject: { store: 'accounts', table: 'people', identifiers: { id: 'id' } } as any,
        stores: { accounts: { type: 'postgres', url: accounts, tables: { people: { erase: 'delete' } } } },
        tables: {
          users: { ownedBy: [{ column: 'person', store: 'accounts', table: 'people' }], erase: 'delete' },
          newsletter: {},
        },
      });
      await backups.erase({ id: '7' });
      assert.deepEqual(backups.difference(), ['- 1 ann@x.org 2020-01-01 7', '- 10 1 ann-order']);
    });
  });

  describe('its schema', () => {
    it('does without newer tables and columns, and reports what it could not follow', async function () {
      const backups = await aged(
        this,
        `create table posts (id int primary key, writer int); insert into posts values (1, 1);
         create table bios (id int primary key, user_id int, text text, nick text); insert into bios values (5, 1, 'about ann', 'annie');
         create table dropped (word text); insert into dropped values ('x');`,
        `alter table posts rename writer to user_id; drop table dropped; create table likes (user_id int);
         alter table bios drop nick, add phone text;`,
        {
          tables: {
            posts: owned,
            likes: owned,
            bios: { ...owned, erase: 'anonymize', set: { user_id: null, text: 'random', phone: null } },
          },
        },
      );
      const verdict = await backups.erase({ id: '1' });
      assert.match(
        backups.difference().join('|'),
        /^\+ 5 \\N \w{20} annie\|- 1 ann@x.org 2020-01-01\|- 10 1 ann-order\|- 5 1 about ann annie$/,
      );
      assert.deepEqual(gapsOf(verdict), [
        'older_schema posts user_id',
        'undecided_column bios nick',
        'undecided_table dropped',
        'undecided_table posts',
      ]);
    });

    it('blocks on a dropped table that points at the subject, until olderTables decides it', async function () {
      const backups = await aged(
        this,
        'create table carts (user_id int references users); insert into carts values (1), (2);',
        'drop table carts',
      );
      const [ann, bob] = [await backups.eraseLive({ id: '1' }), await backups.eraseLive({ id: '3' })];
      await assert.rejects(
        backups.finish(ann),
        blockedBy('uncovered_link', /^In old.sql, which is left as it was: .*carts.user_id.*olderTables/),
      );
      assert.equal((await backups.finish(bob)).report.outcome, 'erased');
      assert.deepEqual(backups.get('old.sql'), backups.original);

      const { site } = openBackups({
        ...backups,
        subject: SUBJECT,
        tables: TABLES,
        backup: { olderTables: { carts: owned } },
      });
      await backups.finish({ ...ann, map: site.map, stores: site.stores, graph: site.graph });
      assert.deepEqual(backups.difference(), ['- 1', '- 1 ann@x.org 2020-01-01', '- 10 1 ann-order']);
    });

    it('refuses rows without column names that no longer fit the live table', async function () {
      const reordered = 'alter table orders drop user_id; alter table orders add user_id int';
      for (const since of ['alter table orders add total int', reordered]) {
        const backups = await aged(this, '', since, {}, ['--data-only', '--inserts']);
        await assert.rejects(backups.erase({ id: '1' }), blockedBy('older_schema', /orders name no columns/));
        assert.deepEqual(backups.difference(), []);
      }
    });

    it('touches only its own database in a dump of several', async function () {
      const { createDatabase } = await mariadb(this);
      const [url, other] = [await createDatabase(), await createDatabase()];
      for (const each of [url, other])
        await query(
          each,
          `create table users (id int primary key, email text); insert into users values (1, '${each === url ? 'ann' : 'cat'}@x.org')`,
        );
      const backups = openBackups({ url, subject: SUBJECT, tables: { users: { erase: 'delete' } } });
      backups.put('all.sql', dump(this, url, '--databases', new URL(other).pathname.slice(1)));
      assert.equal((await backups.erase({ id: '1' })).report.counts.deleted, 1);
      assert.deepEqual(
        backups
          .get('all.sql')
          .toString()
          .match(/\w+@x.org/g),
        ['cat@x.org'],
      );
    });
  });

  it('stops for a copy of the email that the map forgot, and still erases the others in the pass', async function () {
    const then = `update orders set note = 'for Ann@x.org, not joann@x.org' where id = 20; insert into users values (3, 'cat@x.org');`;
    const backups = await aged(this, then, `update orders set note = ''`);
    const jobs = [await backups.eraseLive({ id: '1' }), await backups.eraseLive({ id: '3' })];
    await runPass(jobs, await backups.site.stores.get('nightly'));
    await assert.rejects(backups.finish(jobs[0]), blockedBy('residue_in_backup', /1 row of orders.note/));
    assert.equal((await backups.finish(jobs[1])).remaining, 0);
    assert.deepEqual(backups.difference(), ['- 3 cat@x.org 2020-01-01']);

    const { site } = openBackups({ ...backups, subject: SUBJECT, tables: TABLES, backup: { sweep: 'report' } });
    const verdict = await backups.finish({ ...jobs[0], map: site.map, stores: site.stores, graph: site.graph });
    assert.deepEqual([verdict.report.counts.deleted, gapsOf(verdict)], [2, ['residue_found orders note']]);
  });

  it('retains rows as the live database does, and deletes them from every backup when they are due', async function () {
    const year = new Date().getUTCFullYear();
    const invoices = {
      ...owned,
      retain: { for: '10y', from: 'issued', basis: 'Tax law' },
      set: { user_id: null, phone: null },
    };
    const backups = await aged(
      this,
      `create table invoices (id int primary key, user_id int references users, issued timestamptz, phone text);
       create table lines (invoice_id int references invoices, what text);
       insert into invoices values (1, 1, '2001-01-01Z', 'p1'), (2, 1, '${year - 1}-01-01Z', 'p2'), (3, 1, '${year}-01-01Z', 'p3'), (4, 2, '${year - 1}-01-01Z', 'p4');
       insert into lines values (1, 'l1'), (2, 'l2'), (3, 'l3'), (4, 'l4');`,
      // The live database has lost invoice 3, and invoice 4 has since become the subject's.
      'delete from lines where invoice_id = 3; delete from invoices where id = 3; update invoices set user_id = 1 where id = 4',
      { tables: { invoices, lines: { ownedBy: [{ column: 'invoice_id', table: 'invoices' }], erase: 'delete' } } },
    );
    const held = (name: string) =>
      backups
        .get(name)
        .toString()
        .match(/\t[pl]\d$/gm)
        ?.map((text) => text.trim()) ?? [];
    const job = await backups.eraseLive({ id: '1' });
    const first = await backups.finish(job);
    assert.deepEqual(
      [first.report.outcome, first.report.until, first.report.basis],
      ['retained', `${year + 10}-01-01T00:00:00.000Z`, 'Tax law'],
    );
    assert.deepEqual(held('old.sql'), ['p4', 'l2', 'l3', 'l4']);
    backups.put('later.sql', dump(this, backups.url));

    const early = await backups.followUp(job, new Date());
    assert.deepEqual((await backups.finish(early)).report.counts, { retained: 4 });
    const second = await backups.followUp(early, first.revisitAt!);
    const { report, revisitAt } = await backups.finish(second);
    assert.deepEqual([report.outcome, held('old.sql'), held('later.sql')], ['retained', ['p4', 'l3', 'l4'], []]);

    const last = await backups.finish(await backups.followUp(second, revisitAt!, ['nightly']));
    assert.deepEqual([last.report.outcome, last.revisitAt, held('old.sql')], ['erased', undefined, ['p4', 'l4']]);
    const target = await (await postgres(this)).createDatabase();
    await runScript(this, target, backups.get('old.sql'));
    assert.deepEqual(await query(target, 'select id, user_id from invoices'), [{ id: 4, user_id: 2 }]);
  });
});
