import { MYSQL, NETWORKED, numbers } from '../sql/fixture.js';
import { cases, MIA_GOES, POSTGRES, SQLITE } from './case.js';

const BY_PERSON = 'ownedBy: [{ column: person, table: people }]';

cases('Awkward schemas', {
  'many indexed tables, of which only some hold rows of theirs': {
    setup: [1, 2, 3, 4, 5]
      .map(
        (n) =>
          `create table part${n} (id int primary key, person int); create index by_person${n} on part${n} (person); insert into part${n} values (1, ${1 + (n % 2)}), (2, 3)`,
      )
      .join(';'),
    tables: [1, 2, 3, 4, 5]
      .map((n) => `part${n}: { ownedBy: [{ column: person, table: people }], erase: delete }`)
      .join('\n'),
    expect: 'delete from part2 where id = 1; delete from part4 where id = 1; delete from people where id = 1',
  },
  'a replaced column is referenced by rows that go first': {
    setup: `create unique index one_email on people (email);
      create table signups (address varchar(60), foreign key (address) references people (email)); insert into signups select email from people`,
    tables: `people: { erase: anonymize, set: { email: null, phone: { value: none } } }
      signups: { ownedBy: [{ column: address, table: people }], erase: delete }`,
    expect:
      "delete from signups where address like 'mia%'; update people set email = null, phone = 'none' where id = 1",
  },
  'a mention in the key passes to the placeholder': {
    setup:
      'create table stars (person int, post int, primary key (person, post), person -> people); insert into stars values (1, 7), (1, 8), (2, 7)',
    tables: 'stars: { mentions: [{ column: person, table: people, set: { person: { value: 3 } } }] }',
    expect: `update stars set person = 3 where person = 1; ${MIA_GOES}`,
  },
  'two mentions in one row each replace their own columns': {
    setup: `create table transfers (id int primary key, payer varchar(60), payee varchar(60), payer_ip varchar(9), payee_ip varchar(9));
      insert into transfers values (1, 'MIA@example.org', 'noor@example.org', 'm', 'n'), (2, 'mia@example.org', 'mia@example.org', 'm', 'm')`,
    tables:
      'transfers: { mentions: [{ column: payer, identifier: person.email, set: { payer_ip: null } }, { column: payee, identifier: person.email, set: { payee_ip: null } }] }',
    expect: `update transfers set payer = null, payer_ip = null; update transfers set payee = null, payee_ip = null where id = 2; ${MIA_GOES}`,
  },
  'a mention in JSON also removes what stands beside it': {
    setup: `create table audit (id int primary key, doc json);
      insert into audit values (1, '{"by": 1, "ip": "m", "op": 5}'), (2, '{"by": 2, "ip": "n", "op": 1}')`,
    tables: 'audit: { mentions: [{ column: doc, path: $.by, table: people, set: { doc: { remove: [$.by, $.ip] } } }] }',
    expect: `update audit set doc = '{"op": 5}' where id = 1; ${MIA_GOES}`,
  },
  'a mention leaves its list though its set removes only something else': {
    on: ['sqlite'],
    setup: `create table mails (id int primary key, head json); insert into mails values (1, '{"cc":[1,2],"ip":"a"}'), (2, '{"cc":[2],"ip":"b"}')`,
    tables:
      'mails: { mentions: [{ column: head, path: "$.cc[*]", table: people, set: { head: { remove: ["$.ip"] } } }] }',
    expect: `update mails set head = '{"cc":[2]}' where id = 1; ${MIA_GOES}`,
  },
  'a list in a row with no key loses two of their rows': {
    setup: `create table songs (id int primary key, person int); create table lists (songs json);
      insert into songs values (1, 1), (2, 2), (3, 1); insert into lists values ('[1, 2, 3]'), ('[1, 2, 3]'), ('[3]'), ('[2]')`,
    tables: `songs: { ${BY_PERSON}, erase: delete }
      lists: { mentions: [{ column: songs, path: "$[*]", table: songs }] }`,
    expect: `delete from lists; insert into lists values ('[2]'), ('[2]'), ('[]'), ('[2]'); delete from songs where person = 1; ${MIA_GOES}`,
  },
  'a shared row is anonymised by its last sharer': {
    setup:
      "create table chats (id int primary key, a int, b int, topic varchar(9)); insert into chats values (1, 1, 2, 'x'), (2, 1, null, 'y')",
    tables:
      'chats: { sharedBy: [{ column: a, table: people }, { column: b, table: people }], erase: anonymize, set: { topic: null } }',
    expect: `update chats set a = null; update chats set topic = null where id = 2; ${MIA_GOES}`,
  },
  'a row shared by two of their own rows is theirs alone': {
    setup: `create table wallets (id int primary key, person int); create table moves (id int primary key, a int, b int, a -> wallets, b -> wallets);
      insert into wallets values (1, 1), (2, 1), (3, 2); insert into moves values (1, 1, 2), (2, 2, 3)`,
    tables: `wallets: { ${BY_PERSON}, erase: delete }
      moves: { sharedBy: [{ column: a, table: wallets }, { column: b, table: wallets }], erase: delete }`,
    expect: `delete from moves where id = 1; update moves set a = null; delete from wallets where person = 1; ${MIA_GOES}`,
  },
  'what they own is shared when other people belong to it': {
    setup: `create table firms (id int primary key); alter table people add firm int; create table plans (id int primary key, person int, firm int);
      insert into firms values (1); update people set firm = 1; insert into plans values (1, 1, 1)`,
    tables: `people: { ownedBy: [{ column: firm, table: firms }], erase: delete }
      firms: { erase: delete }
      plans: { ownedBy: [{ column: person, table: people }], owns: [{ column: firm, table: firms }], erase: delete }`,
    expect: `delete from plans; ${MIA_GOES}`,
  },
  'what they own points back at them': {
    on: NETWORKED,
    setup: `create table images (id int primary key, uploader int, uploader -> people); alter table people add face int; alter table people add face -> images;
      insert into images values (1, 1), (2, 1), (3, 2); update people set face = id where id < 3`,
    tables: `people: { owns: [{ column: face, table: images }], erase: delete }
      images: { mentions: [{ column: uploader, table: people }], erase: delete }`,
    expect: `update images set uploader = null where uploader = 1; ${MIA_GOES} delete from images where id = 1`,
  },
  'what someone else names only in JSON is shared too': {
    setup: `create table images (id int primary key); create table pages (id int primary key, body json); alter table people add face int;
      insert into images values (1); insert into pages values (1, '{"images": [1]}'); update people set face = 1 where id = 1`,
    tables: `people: { owns: [{ column: face, table: images }], erase: delete }
      images: { erase: delete }
      pages: { restricts: [{ column: body, path: "$.images[*]", table: images }] }`,
    expect: MIA_GOES,
  },
  'rows that own each other in a ring': {
    setup:
      'create table nodes (id int primary key, person int, prior int); insert into nodes values (1, 1, 3), (2, null, 1), (3, null, 2), (4, 2, 4)',
    tables: 'nodes: { ownedBy: [{ column: person, table: people }, { column: prior, table: nodes }], erase: delete }',
    expect: `delete from nodes where id < 4; ${MIA_GOES}`,
  },
  'a chain longer than a batch, with older rows pointing at newer': {
    setup: `${numbers(5200)} create table steps (id int primary key, person int, after_id int, after_id -> steps); create index by_after on steps (after_id);
      insert into steps select n, 1, case when n < 5200 then n + 1 end from numbers order by n desc; insert into steps values (0, 2, null); drop table numbers`,
    tables: `steps: { ${BY_PERSON}, mentions: [{ column: after_id, table: steps }], erase: delete }`,
    expect: `update steps set after_id = null; delete from steps where person = 1; ${MIA_GOES}`,
  },
  'a link column may be a decimal, or padded': {
    setup:
      "create table refs (id int primary key, a decimal(9,2), b char(8)); insert into refs values (1, 1, null), (2, 1.01, '10'), (3, null, '1')",
    tables: 'refs: { ownedBy: [{ column: a, table: people }, { column: b, table: people }], erase: delete }',
    expect: `delete from refs where id <> 2; ${MIA_GOES}`,
  },
  'a key with microseconds tells its rows apart': {
    on: POSTGRES,
    setup: `create table beats (at timestamptz, n float8, person int, primary key (at, n)) partition by range (at); create table beats_all partition of beats default;
      create table echoes (at timestamptz, n float8, foreign key (at, n) references beats on delete cascade);
      insert into beats values ('2024-01-01 00:00:00.000001+09', 0.1, 1), ('2024-01-01 00:00:00.000002+09', 0.1, 2); insert into echoes select at, n from beats`,
    tables: `beats: { ${BY_PERSON}, erase: delete }
      echoes: { ownedBy: [{ column: [at, n], table: beats }], erase: delete }`,
    expect: `delete from beats where person = 1; ${MIA_GOES}`,
  },
  'a table of the same name in another schema is another table': {
    on: POSTGRES,
    setup: `create schema other; create table other.people (id int primary key); create table other.pets (person int, person -> other.people on delete cascade);
      insert into other.people values (1); insert into other.pets values (1)`,
    expect: MIA_GOES,
  },
  'anonymising moves a row to another partition': {
    on: POSTGRES,
    setup: `create table hits (person int, ip text) partition by list (person); create table hits_1 partition of hits for values in (1);
      create table hits_rest partition of hits default; insert into hits values (1, 'm'), (2, 'n')`,
    tables: `hits: { ${BY_PERSON}, erase: anonymize, set: { person: null, ip: null } }`,
    expect: `update hits set person = null, ip = null where person = 1; ${MIA_GOES}`,
  },
  "an heir's row with the same key as theirs is not theirs, nor what points at it": {
    on: POSTGRES,
    setup: `create table docs (id int primary key, person int); create table old_docs () inherits (docs); create table marks (doc int, doc -> docs);
      insert into docs values (1, 2); insert into old_docs values (2, 1), (2, 3); insert into marks values (1)`,
    tables: `docs: { ${BY_PERSON}, erase: delete }
      marks: { ownedBy: [{ column: doc, table: docs }], erase: delete }`,
    expect: `delete from docs where person = 1; ${MIA_GOES}`,
  },
  'a primary key may be null': {
    on: SQLITE,
    setup:
      "create table notes (id text primary key, person int); insert into notes values (null, 1), (null, 1), (null, 2), ('a', 1)",
    tables: `notes: { ${BY_PERSON}, erase: delete }`,
    expect: `delete from notes where person = 1; ${MIA_GOES}`,
  },
  'a full-text table is a table': {
    on: SQLITE,
    setup:
      "create virtual table found using fts5 (person unindexed, body); insert into found values (1, 'mia@example.org'), (2, 'noor')",
    tables: `found: { ${BY_PERSON}, erase: delete }`,
    expect: `delete from found where person = 1; ${MIA_GOES}`,
  },
  'a date kept as milliseconds still ends a retention': {
    on: SQLITE,
    setup: `create table bills (id int primary key, person int, issued datetime); insert into bills values (1, 1, 946684800000), (2, 1, ${Date.now()})`,
    tables: `bills: { ${BY_PERSON}, erase: delete, retain: { for: 10y, from: issued, basis: Tax law }, set: { person: null } }`,
    expect: `delete from bills where id = 1; update bills set person = null; ${MIA_GOES}`,
  },
  'a foreign key to a column that is not unique': {
    on: MYSQL,
    setup: `create table teams (id int primary key, person int, code int, key (code)); create table kits (code int, foreign key (code) references teams (code) on delete cascade);
      insert into teams values (1, 1, 7), (2, 2, 7); insert into kits values (7)`,
    tables: `teams: { ${BY_PERSON}, erase: delete }`,
    blocked: 'uncovered_link',
  },
});
