import { NETWORKED } from '../sql/fixture.js';
import { cases, MIA_GOES, POSTGRES } from './case.js';

const BY_PERSON = 'ownedBy: [{ column: person, table: people }]';
const RETAIN = 'retain: { for: 10y, from: issued, basis: Tax law }';
const RECENT = `'${new Date().getUTCFullYear() - 1}-06-01'`;
const OLD = "'1999-06-01'";

cases('What happens to a row', {
  'an anonymised row passes to the placeholder, and keeps what is named': {
    setup: `create table reviews (id int primary key, person int not null, sign varchar(9), stars int, price decimal(5,2), shown boolean, person -> people);
      insert into reviews values (1, 1, 'Mia', 5, 1, true), (2, 2, 'Noor', 4, 2, true)`,
    tables: `reviews: { ${BY_PERSON}, erase: anonymize, set: { person: { value: 3 }, sign: { value: "it's ?" }, price: { value: 0 }, shown: { value: false } }, keep: [stars] }`,
    expect: `update reviews set person = 3, sign = 'it''s ?', price = 0, shown = false where id = 1; ${MIA_GOES}`,
  },
  'random values stay unique across rows and requests': {
    setup: `create unique index one_email on people (email); create table logins (id int primary key, person int, name varchar(8) not null unique, seen timestamp null);
      insert into logins values (1, 1, 'mia_a', null), (2, 1, 'mia_b', null), (3, 2, 'noor_a', null), (4, 3, 'omar_a', null)`,
    tables: `people: { erase: anonymize, set: { email: email, phone: random } }
      logins: { ${BY_PERSON}, erase: anonymize, set: { name: random, seen: now } }`,
    erase: ['person id=1', 'person phone=+4930555002'],
    ignore: ['people.email', 'people.phone', 'logins.name', 'logins.seen'],
    gone: ['mia@', 'noor@', '+4930555', 'mia_', 'noor_'],
    stays: ['omar@example.org', 'omar_a', '.invalid'],
  },
  'a random value differs from the old one, even in a column of one character': {
    setup: `create table marks (id int primary key, person int, grade char(1));
      insert into marks values (0, 2, '#'), ${Array.from({ length: 80 }, (_, at) => `(${at + 1}, 1, '7')`)}`,
    tables: `people: { erase: anonymize, set: { email: null, phone: null } }
      marks: { ${BY_PERSON}, erase: anonymize, set: { grade: random } }`,
    expect: 'update people set email = null, phone = null where id = 1',
    ignore: ['marks.grade'],
    // As PostgreSQL, SQLite and MySQL spell it.
    gone: ['"grade":"\\"7\\""', `"grade":"text'7'1"`, '"grade":"7"'],
    stays: ['#'],
  },
  'what hangs below an anonymised row is still theirs': {
    setup: `create table orders (id int primary key, person int, note text, person -> people); create table parcels (id int primary key, ord int, ord -> orders);
      insert into orders values (1, 1, 'ring'), (2, 2, 'knock'); insert into parcels values (1, 2), (2, 1)`,
    tables: `orders: { ${BY_PERSON}, erase: anonymize, set: { person: null, note: null } }
      parcels: { ownedBy: [{ column: ord, table: orders }], erase: delete }`,
    expect: `delete from parcels where id = 2; update orders set person = null, note = null where id = 1; ${MIA_GOES}`,
  },
  'rows with no key are anonymised, link and all': {
    setup:
      "create table visits (person int, ip varchar(20)); insert into visits values (1, 'a'), (1, 'a'), (null, 'b'), (2, 'c')",
    tables: `visits: { ${BY_PERSON}, erase: anonymize, set: { person: null, ip: null } }`,
    expect: `update visits set person = null, ip = null where person = 1; ${MIA_GOES}`,
  },
  'a key that is itself personal is replaced': {
    setup:
      "create table signups (address varchar(60) primary key, plan int); insert into signups values ('Mia@example.org', 1), ('noor@example.org', 2)",
    tables:
      'signups: { ownedBy: [{ column: address, identifier: person.email }], erase: anonymize, set: { address: email }, keep: [plan] }',
    expect: MIA_GOES,
    ignore: ['signups.address'],
    gone: ['Mia@'],
    stays: ['.invalid'],
  },
  'remove takes members out of JSON at any depth': {
    setup: `create table events (id int primary key, person int, body json, person -> people on delete set null);
      insert into events values (1, 1, '{"n": 9007199254740993, "to": [{"k": 1, "mail": "m"}, {"k": 2}]}'), (2, 1, null), (3, 1, '[]'), (4, 2, '{"to": [{"mail": "n"}]}')`,
    tables: `events: { ${BY_PERSON}, erase: anonymize, set: { person: null, body: { remove: ["$.to[*].mail", $.missing] } } }`,
    expect: `update events set body = '{"n": 9007199254740993, "to": [{"k": 1}, {"k": 2}]}' where id = 1; update events set person = null where person = 1; ${MIA_GOES}`,
  },
  'remove copes with a text column that is not always JSON': {
    setup: `create table events (id int primary key, person int, body text); insert into events values (1, 1, '{"ip": "x", "k": 1}'), (2, 1, '')`,
    tables: `events: { ${BY_PERSON}, erase: anonymize, set: { person: null, body: { remove: [$.ip] } } }`,
    expect: `update events set body = '{"k": 1}' where id = 1; update events set person = null; ${MIA_GOES}`,
  },
  'a constant may be JSON, a list or an enum label': {
    on: POSTGRES,
    setup: `create type status as enum ('here', 'gone'); create table prefs (person int primary key, doc jsonb not null, tags text[], state status, born date);
      insert into prefs values (1, '{"a": 1}', '{a}', 'here', '1990-01-01'), (2, '{"a": 2}', '{b}', 'here', null)`,
    tables: `people: { erase: anonymize, set: { email: null, phone: null } }
      prefs: { ${BY_PERSON}, erase: anonymize, set: { doc: { value: {} }, tags: { value: [] }, state: { value: gone }, born: { value: 1900-01-01 } } }`,
    expect:
      "update prefs set doc = '{}', tags = '{}', state = 'gone', born = '1900-01-01' where person = 1; update people set email = null, phone = null where id = 1",
  },
  'retained rows wait with what they own, and the sweep passes them by': {
    setup: `create table places (id int primary key); create table bills (id int primary key, person int, issued date, sent_to text, place int, person -> people, place -> places);
      create table items (id int primary key, bill int not null, note text, bill -> bills on delete cascade); insert into places values (1), (2), (3);
      insert into bills values (1, 1, ${OLD}, 'mia@example.org', 1), (2, 1, ${RECENT}, 'mia@example.org', 2), (3, 2, ${OLD}, null, 3), (4, 1, ${OLD}, null, 2);
      insert into items values (1, 1, null), (2, 2, 'for mia@example.org'), (3, 3, null)`,
    tables: `places: { erase: delete }
      bills: { ${BY_PERSON}, owns: [{ column: place, table: places }], erase: delete, ${RETAIN}, set: { person: null } }
      items: { ownedBy: [{ column: bill, table: bills }], erase: delete }`,
    expect: `delete from items where id = 1; delete from bills where id in (1, 4); delete from places where id = 1; update bills set person = null where id = 2; ${MIA_GOES}`,
  },
  'a retained row below a retained row gets its own set now': {
    setup: `create table bills (id int primary key, person int, issued date); create table payments (id int primary key, bill int, issued date, card varchar(9), bill -> bills);
      insert into bills values (1, 1, ${RECENT}), (2, 2, ${RECENT}); insert into payments values (1, 1, ${RECENT}, '4111'), (2, 2, ${RECENT}, '5500')`,
    tables: `bills: { ${BY_PERSON}, erase: delete, ${RETAIN}, set: { person: null } }
      payments: { ownedBy: [{ column: bill, table: bills }], erase: delete, ${RETAIN}, set: { card: null } }`,
    expect: `update bills set person = null where id = 1; update payments set card = null where id = 1; ${MIA_GOES}`,
  },
  'a row with a second way in does not wait for a retained one': {
    setup: `create table bills (id int primary key, person int, issued date); create table notes (id int primary key, bill int, person int, person -> people);
      insert into bills values (1, 1, ${RECENT}); insert into notes values (1, 1, 1), (2, 1, null)`,
    tables: `bills: { ${BY_PERSON}, erase: delete, ${RETAIN}, set: { person: null } }
      notes: { ownedBy: [{ column: bill, table: bills }, { column: person, table: people }], erase: delete }`,
    expect: `delete from notes where id = 1; update bills set person = null; ${MIA_GOES}`,
  },
  'their address does not wait for a retained row that lets go of it': {
    setup: `create table homes (id int primary key); alter table people add home int; create table bills (id int primary key, person int, home int, issued date);
      insert into homes values (1), (2); update people set home = id where id < 3; insert into bills values (1, 1, 1, ${RECENT})`,
    tables: `people: { owns: [{ column: home, table: homes }], erase: delete }
      homes: { erase: delete }
      bills: { ${BY_PERSON}, owns: [{ column: home, table: homes }], erase: delete, ${RETAIN}, set: { person: null, home: null } }`,
    expect: `update bills set person = null, home = null; delete from homes where id = 1; ${MIA_GOES}`,
  },
  'a retained row may not be left pointing at the deleted': {
    setup: `create table bills (id int primary key, person int, issued date, person -> people on delete cascade); insert into bills values (1, 1, ${RECENT})`,
    tables: `bills: { ${BY_PERSON}, erase: delete, ${RETAIN} }`,
    blocked: 'dangling_link',
  },
  'nor may an anonymised one': {
    setup:
      "create table reviews (id int primary key, person int, sign text, person -> people on delete cascade); insert into reviews values (1, 1, 'Mia')",
    tables: `reviews: { ${BY_PERSON}, erase: anonymize, set: { sign: null } }`,
    blocked: 'dangling_link',
  },
  'a missing placeholder blocks before anything is written': {
    setup: `create table edits (id int primary key, editor int not null, editor -> people); create table notes (person int);
      insert into edits values (1, 1); insert into notes values (1)`,
    tables: `notes: { ${BY_PERSON}, erase: delete }
      edits: { mentions: [{ column: editor, table: people, set: { editor: { value: 99 } } }] }`,
    blocked: 'dangling_link',
  },
  'so does a placeholder that is the subject': {
    setup:
      'create table edits (id int primary key, editor int not null, editor -> people); insert into edits values (1, 1)',
    tables: 'edits: { mentions: [{ column: editor, table: people, set: { editor: { value: 1 } } }] }',
    blocked: 'dangling_link',
  },
  ...Object.fromEntries(
    Object.entries({
      'null in a NOT NULL column': 'name: null',
      'a text that is too long': 'name: { value: anonymous }',
      'one constant for a unique column': 'code: { value: x }',
      'a word for a number': 'age: { value: none }',
    }).map(([title, set]) => [
      `${title} blocks before anything is written`,
      {
        setup: `create table cards (id int primary key, person int, name varchar(5) not null, code varchar(5) unique, age int); create table scans (card int);
          insert into cards values (1, 1, 'Mia', 'a', 30), (2, 1, 'Mia', 'b', 30); insert into scans values (1)`,
        tables: `cards: { ${BY_PERSON}, erase: anonymize, set: { person: null, ${set} } }
          scans: { ownedBy: [{ column: card, table: cards }], erase: delete }`,
        blocked: 'bad_replacement',
      },
    ]),
  ),
  'a placeholder that would break a unique pair blocks before anything is written': {
    setup: `create table votes (id int primary key, person int, poll int, unique (person, poll)); create table stamps (vote int);
      insert into votes values (1, 1, 7), (2, 3, 7); insert into stamps values (1)`,
    tables: `votes: { ${BY_PERSON}, erase: anonymize, set: { person: { value: 3 } }, keep: [poll] }
      stamps: { ownedBy: [{ column: vote, table: votes }], erase: delete }`,
    blocked: 'bad_replacement',
  },
  'a replacement that breaks a CHECK blocks before anything is written': {
    on: ['postgres', 'mariadb', 'sqlite'],
    setup: `create table cards (id int primary key, person int, age int check (age > 0)); create table scans (card int);
      insert into cards values (1, 1, 30); insert into scans values (1)`,
    tables: `cards: { ${BY_PERSON}, erase: anonymize, set: { person: null, age: { value: 0 } } }
      scans: { ownedBy: [{ column: card, table: cards }], erase: delete }`,
    blocked: 'bad_replacement',
  },
  'a placeholder feeds no link': {
    setup:
      "create table orders (id int primary key, email varchar(60)); insert into orders values (1, 'mia@example.org'), (2, 'noor@example.org')",
    tables: `people: { erase: anonymize, set: { email: { value: gone }, phone: null } }
      orders: { ownedBy: [{ column: email, identifier: person.email }], erase: anonymize, set: { email: { value: gone } } }`,
    erase: ['person id=1', 'person id=2', 'person id=1'],
    expect: "update people set email = 'gone', phone = null where id < 3; update orders set email = 'gone'",
  },
  'a second erasure does not take the placeholder for an identifier': {
    setup: "update people set email = 'gone@example.invalid', phone = null where id in (1, 3)",
    tables: 'people: { erase: anonymize, set: { email: { value: gone@example.invalid }, phone: null } }',
  },
  'a soft delete may not cut the link by which its rows are found': {
    setup: 'create table posts (id int primary key, person int); insert into posts values (1, 1)',
    tables: `posts: { ${BY_PERSON}, softDelete: { person: null }, erase: delete }`,
    blocked: 'bad_replacement',
  },
  'a generated copy follows its source': {
    on: NETWORKED,
    setup: 'alter table people add loud varchar(60) generated always as (upper(email)) stored',
    tables: 'people: { erase: anonymize, set: { email: null, phone: null }, keep: [loud] }',
    expect: 'update people set email = null, phone = null where id = 1',
  },
});
