import assert from 'node:assert/strict';
import { tmpdir } from 'node:os';
import { openCopy } from '../../src/stores/backup/copy.js';
import { findAll } from '../../src/stores/rows.js';
import { chunked } from '../dump/dumps.js';
import { mariadb } from '../servers/mariadb.js';
import { postgres } from '../servers/postgres.js';
import { runScript } from '../support/public-databases.js';
import { changes, snapshot } from '../support/snapshot.js';
import { query } from '../support/sql.js';
import { closeSites, dump, gapsOf, openBackups } from './backups.js';

const BIG = '9007199254740993';
const user = (column: string) => ({ column, table: 'users' });
const SUBJECT = { table: 'users', identifiers: { id: 'id', email: 'email' }, protect: [{ id: 0 }] };
const TABLES = {
  users: { erase: 'delete', mentions: [user('invited_by')] },
  newsletter: { ownedBy: [{ column: 'address', identifier: 'person.email' }], erase: 'delete' },
  reviews: {
    ownedBy: [user('author')],
    mentions: [{ ...user('meta'), path: '$.likes[*]' }],
    erase: 'anonymize',
    set: {
      author: { value: 0 },
      body: { value: "it's\t\\gone\n한" },
      photo: { value: '\\x00275c' },
      shown: { value: false },
      meta: { remove: ['$.ip'] },
      seen: { value: '2020-01-02T03:04:05Z' },
    },
  },
  messages: { sharedBy: [user('sender'), user('recipient')], erase: 'delete' },
  flags: { ownedBy: [{ column: 'target', table: 'users', where: { active: true } }], erase: 'delete' },
};
const COMMON = `
  create table users (id bigint primary key, email varchar(80), invited_by bigint, foreign key (invited_by) references users (id));
  create table newsletter (address varchar(80));
  create table messages (id int primary key, sender bigint, recipient bigint);
  create table flags (target varchar(30), active boolean);
  insert into users values (0, null, null), (${BIG}, 'O''Ann@x.org', null), (9007199254740992, 'o''ánn@x.org', ${BIG});
  insert into newsletter values (' o''ann@X.org '), ('O''Ann@x.org'), ('O''Ann@x.org'), ('o''ánn@x.org'), ('jo''ann@x.org'), (null);
  insert into messages values (1, ${BIG}, 9007199254740992), (2, null, ${BIG}), (3, 9007199254740992, null);
  insert into flags values ('${BIG}', true), ('${BIG}', false), ('0${BIG}', true);`;
const REVIEWS = (photo: string) => `insert into reviews (id, author, body, photo, shown, meta, seen) values
  (1, ${BIG}, 'a),(''b', ${photo}, true, '{"ip": "10.0.0.1", "likes": []}', '2024-05-06 07:08:09'),
  (2, 9007199254740992, 'say "hi"', ${photo}, true, '{"ip": "10.0.0.2", "likes": [9007199254740992, ${BIG}]}', null);`;

const ENGINES = [
  {
    server: postgres,
    styles: [
      [],
      ['--inserts'],
      ['--column-inserts', '--rows-per-insert=2', '--on-conflict-do-nothing'],
      ['--encoding=UTF8', '--clean', '--if-exists'],
    ],
    tables: { 'app.Teams': { mentions: [user('members')] }, logs: { ownedBy: [user('who')], erase: 'delete' } },
    sql: `${COMMON}
      create table reviews (id int primary key, author bigint not null references users, body text, photo bytea, shown boolean, meta jsonb,
        seen timestamptz, loud text generated always as (upper(body)) stored);
      ${REVIEWS(`'\\x0a275c00ff'`)}
      create schema app; create table app."Teams" (id uuid primary key, members bigint[], tags text[], code char(5), price numeric(6, 2));
      insert into app."Teams" values (gen_random_uuid(), '{${BIG},9007199254740992}', '{"a b",NULL,"c\\"d"}', 'ab', 1.50);
      create table logs (who bigint); create table old_logs () inherits (logs);
      insert into logs values (${BIG}), (0); insert into old_logs values (${BIG}), (0);`,
  },
  {
    server: mariadb,
    styles: [[], ['--skip-extended-insert', '--hex-blob'], ['--complete-insert', '--replace', '--skip-quote-names']],
    tables: {
      tokens: { ownedBy: [{ column: 'device', table: 'devices' }], erase: 'delete' },
      devices: { ownedBy: [user('owner')], erase: 'delete' },
    },
    sql: `${COMMON}
      create table reviews (id int primary key, author bigint not null references users (id), body text, photo blob, shown boolean, meta json,
        seen timestamp null, loud text as (upper(body)) stored);
      ${REVIEWS(`x'0a275c00ff'`)}
      create table devices (id binary(4) primary key, owner bigint, code int(6) zerofill, mask bit(9), state enum('on', 'o''ff'));
      create table tokens (device binary(4));
      insert into devices values (x'27005cff', ${BIG}, 12, 257, 'on'), (x'27005cfe', 0, 0, 39, 'o''ff');
      insert into tokens values (x'27005cff'), (x'27005cfe');`,
  },
];

describe('every kind of link and replacement, inside a dump', () => {
  after(closeSites);

  for (const [at, { server, styles, tables, sql }] of ENGINES.entries()) {
    it(`${['PostgreSQL', 'MariaDB'][at]}: reads each value as the live store does, and ends as the live erasure does`, async function () {
      const { createDatabase } = await server(this);
      const url = await createDatabase();
      await query(url, sql);
      const backups = openBackups({ url, subject: SUBJECT, tables: { ...TABLES, ...tables } });
      for (const [number, flags] of styles.entries()) backups.put(`${number}.sql`, dump(this, url, ...flags));

      const live = await backups.site.stores.rows('db');
      for (const number of styles.keys()) {
        const origin = {
          name: 'db',
          type: at ? 'mysql' : 'postgres',
          config: live.config,
          folder: tmpdir(),
          signal: new AbortController().signal,
        };
        const copy = await openCopy(chunked(backups.get(`${number}.sql`)), origin as any);
        for (const { name: table, columns, key } of (await live.schema()).tables.values()) {
          const returning = [...columns.values()].flatMap(({ name, generated }) => (generated ? [] : name));
          const all = async (store) => {
            const rows = [];
            for await (const page of store.search({ table, within: returning.slice(0, 1), returning }))
              rows.push(...page);
            return rows.filter(([first]) => first !== null).sort();
          };
          const rows = await all(live);
          assert.deepEqual(await all(copy.rows), rows, table);
          assert.deepEqual((await copy.rows.schema()).tables.get(table)?.key, key);
          for (const [place, column] of returning.entries()) {
            const filter = [
              {
                columns: [column],
                values: rows.map((row) => [row[place]]).filter(([value]) => value !== null),
                whole: true,
              },
            ];
            assert.equal(
              (await findAll(copy.rows, { table, filter }, [column])).length,
              filter[0].values.length,
              `${table}.${column}`,
            );
          }
        }
        await copy.close();
      }

      const before = await snapshot(url);
      const verdict = await backups.erase({ email: "o'ann@x.org" });
      assert.deepEqual([verdict.remaining, verdict.report.counts.rewritten, gapsOf(verdict)], [0, styles.length, []]);
      const after = await snapshot(url);
      assert.equal(changes(before, after).newsletter.removed.length, 3);
      for (const number of styles.keys()) {
        const target = await createDatabase();
        await runScript(this, target, backups.get(`${number}.sql`));
        assert.deepEqual(changes(after, await snapshot(target)), {}, styles[number].join(' '));
        assert.doesNotMatch(backups.get(`${number}.sql`).toString(), /a\),\(|10\.0\.0\.1/i);
      }
    });
  }
});
