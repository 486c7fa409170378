import { MYSQL } from '../sql/fixture.js';
import { cases, MIA_GOES, POSTGRES, SQLITE } from './case.js';

const UUID = '6f1c2a4e-0b7d-4c55-9a31-5de2f0a8b9c1';
const OTHER_UUID = '6f1c2a4e-0b7d-4c55-9a31-5de2f0a8b9c2';
const BY_ID = 'person: { store: db, table: people, identifiers: { id: id } }';
const REFS = 'refs: { ownedBy: [{ column: ref, table: people }], erase: delete }';
const SIGNUPS = 'signups: { ownedBy: [{ column: address, identifier: person.email }], erase: delete }';

cases('Who the subject is', {
  'an email is found in any case and padding, but not with other accents': {
    setup: `update people set email = 'Zoë@example.org' where id = 1; update people set email = 'zoe@example.org' where id = 2;
      create table signups (address varchar(60)); insert into signups values ('ZOË@EXAMPLE.ORG '), (' zoë@example.org'), ('zoe@example.org'), ('zo_@example.org')`,
    tables: SIGNUPS,
    erase: ['person email=zoË@example.org'],
    expect: `delete from signups; insert into signups values ('zoe@example.org'), ('zo_@example.org'); ${MIA_GOES}`,
  },
  'an email is no pattern': { erase: ['person email=%@example.org', 'person email=mi_@example.org'] },
  'someone with no row still loses what their email finds': {
    setup:
      "create table signups (address varchar(60) primary key); insert into signups values ('Pia@example.org'), ('mia@example.org')",
    tables: SIGNUPS,
    erase: ['person email=pia@example.org'],
    expect: "delete from signups where address = 'Pia@example.org'",
  },
  'rows left by an earlier delete are found by the id': {
    setup: 'create table refs (id int primary key, ref int); insert into refs values (1, 9), (2, 2)',
    tables: REFS,
    erase: ['person id=9'],
    expect: 'delete from refs where id = 1',
  },
  'match: email folds a link that is no identifier': {
    setup: `create table aliases (id int primary key, person int, address varchar(60)); create table bounces (id int primary key, address varchar(60));
      insert into aliases values (1, 1, 'M@example.net'), (2, 1, ''), (3, 2, 'n@example.net'); insert into bounces values (1, 'm@EXAMPLE.net'), (2, ' '), (3, 'n@example.net')`,
    tables: `aliases: { ownedBy: [{ column: person, table: people }], erase: delete }
      bounces: { ownedBy: [{ column: address, table: aliases, key: address, match: email }], erase: delete }`,
    expect: `delete from bounces where id = 1; delete from aliases where person = 1; ${MIA_GOES}`,
  },
  'a blank or null identifier links to nobody': {
    setup: `update people set phone = ' ', email = null where id = 1; create table signups (id int primary key, address varchar(60), phone varchar(20));
      insert into signups values (1, null, ' '), (2, '', ''), (3, null, null)`,
    tables:
      'signups: { ownedBy: [{ column: address, identifier: person.email }, { column: phone, identifier: person.phone }], erase: delete }',
    expect: MIA_GOES,
  },
  'a number is not found in texts that only resemble it': {
    setup:
      "create table refs (id int primary key, ref varchar(9)); insert into refs values (1, '1'), (2, '+1'), (3, '1 '), (4, '1e0'), (5, '001'), (6, '1st')",
    tables: REFS,
    expect: `delete from refs where id = 1; ${MIA_GOES}`,
  },
  'a text key is not coerced to a number, nor folded': {
    people: "create table people (id varchar(9) primary key); insert into people values ('7up'), ('7'), ('0');",
    setup: `create table refs (id int primary key, ref int); create table notes (id int primary key, ref varchar(9));
      insert into refs values (1, 7), (2, 0); insert into notes values (1, '7up'), (2, '7UP'), (3, '7úp')`,
    subjects: BY_ID,
    tables: `${REFS}\n${REFS.replace('refs', 'notes')}`,
    erase: ['person id=7up'],
    expect: "delete from notes where id = 1; delete from people where id = '7up'",
  },
  'neighbouring big integers stay apart, in columns and in JSON': {
    people:
      'create table people (id bigint primary key); insert into people values (9007199254740992), (9007199254740993);',
    setup: `create table refs (id bigint primary key, ref bigint, doc json);
      insert into refs values (9007199254740992, 9007199254740992, '{"p": 9007199254740992}'), (9007199254740993, 9007199254740993, null), (1, null, '{"p": 9007199254740993}')`,
    subjects: BY_ID,
    tables:
      'refs: { ownedBy: [{ column: ref, table: people }, { column: doc, path: $.p, table: people }], erase: delete }',
    erase: ['person id=9007199254740993'],
    expect: 'delete from refs where id <> 9007199254740992; delete from people where id = 9007199254740993',
  },
  'a key too large for a narrower link column finds nothing there': {
    people: 'create table people (id bigint primary key); insert into people values (4294967297), (1);',
    setup: 'create table refs (id int primary key, ref smallint); insert into refs values (1, 1), (2, 32767)',
    subjects: BY_ID,
    tables: REFS,
    erase: ['person id=4294967297'],
    expect: 'delete from people where id > 1',
  },
  'a uuid is found in a text column that holds other things too': {
    on: ['postgres', 'mariadb'],
    people: `create table people (id uuid primary key); insert into people values ('${UUID}'), ('${OTHER_UUID}');`,
    setup: `create table refs (id int primary key, ref varchar(40)); insert into refs values (1, '${UUID}'), (2, 'system'), (3, '${OTHER_UUID}')`,
    subjects: BY_ID,
    tables: REFS,
    erase: [`person id=${UUID.toUpperCase()}`],
    expect: `delete from refs where id = 1; delete from people where id = '${UUID}'`,
  },
  'a uuid kept as bytes is given in its usual form': {
    on: [...MYSQL, ...SQLITE],
    people: `create table people (id binary(16) primary key); insert into people values (x'${UUID.replaceAll('-', '')}'), (x'${'00'.repeat(16)}');`,
    setup: 'create table refs (ref binary(16), ref -> people); insert into refs select id from people',
    subjects: BY_ID,
    tables: REFS,
    erase: [`person id=${UUID}`],
    expect: "delete from refs where hex(ref) like '6F%'; delete from people where hex(id) like '6F%'",
  },
  'a handle in a column that ignores case is still matched exactly': {
    on: POSTGRES,
    people:
      "create extension citext; create table people (id citext primary key); insert into people values ('Kit'), ('noor');",
    setup: "create table refs (id int primary key, ref citext); insert into refs values (1, 'Kit'), (2, 'KIT')",
    subjects: BY_ID,
    tables: REFS,
    erase: ['person id=Kit'],
    expect: "delete from refs where id = 1; delete from people where id = 'Kit'",
  },
  'an untyped column holds the id as a number or as text': {
    on: SQLITE,
    setup: "create table refs (ref); insert into refs values (1), ('1'), ('01'), (2), (1.5)",
    tables: REFS,
    expect: `delete from refs where rowid < 3; ${MIA_GOES}`,
  },
  'a subject may have a composite key': {
    people: `create table people (org int, n int, email varchar(60), primary key (org, n)); insert into people values (1, 2, 'mia@example.org'), (2, 1, 'a@b.c'), (1, 1, 'd@e.f');`,
    setup: 'create table refs (org int, n int); insert into refs values (1, 2), (2, 1), (1, 1), (2, 2)',
    subjects: 'person: { store: db, table: people, identifiers: { email: email } }',
    tables: 'refs: { ownedBy: [{ column: [org, n], table: people }], erase: delete }',
    erase: ['person email=mia@example.org'],
    expect: 'delete from refs where org = 1 and n = 2; delete from people where n = 2',
  },
  'names may be reserved words, with spaces and capitals': {
    setup:
      'create table "Order Items" ("select" int primary key, "Person Id" int); insert into "Order Items" values (1, 1), (2, 2)',
    tables: 'Order Items: { ownedBy: [{ column: Person Id, table: people }], erase: delete }',
    expect: `delete from "Order Items" where "select" = 1; ${MIA_GOES}`,
  },
  'a second request finds nothing more to do': { erase: ['person id=1', 'person id=1'], expect: MIA_GOES },
  'an id that is no number blocks': { erase: ['person id=1e0'], blocked: 'bad_identifier' },
  'the identifiers of two people block': {
    erase: ['person email=mia@example.org phone=+4930555002'],
    blocked: 'ambiguous_subject',
  },
  'two rows with one email block': {
    setup: "update people set email = 'MIA@example.org' where id = 2",
    erase: ['person email=mia@example.org'],
    blocked: 'ambiguous_subject',
  },
  'the placeholder is protected, by any identifier': {
    subjects: 'person: { store: db, table: people, identifiers: { id: id, email: email }, protect: [{ id: 3 }] }',
    erase: ['person email=omar@example.org'],
    blocked: 'protected_subject',
  },
});
