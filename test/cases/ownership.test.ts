import { NETWORKED } from '../sql/fixture.js';
import { cases, MIA_GOES, POSTGRES } from './case.js';

const BY_PERSON = 'ownedBy: [{ column: person, table: people }]';

cases('Whose a row is', {
  'ownership runs down a chain, and any one link is enough': {
    setup: `create table albums (id int primary key, person int, person -> people);
      create table photos (id int primary key, album int, person int, album -> albums, person -> people);
      create table tags (photo int, word varchar(9), photo -> photos);
      insert into albums values (1, 2), (2, 1); insert into photos values (1, 1, 2), (2, 2, null), (3, 1, 1), (4, null, null);
      insert into tags values (1, 'a'), (2, 'a'), (2, 'a'), (3, 'b'), (null, 'c')`,
    tables: `albums: { ${BY_PERSON}, erase: delete }
      photos: { ownedBy: [{ column: album, table: albums }, { column: person, table: people }], erase: delete }
      tags: { ownedBy: [{ column: photo, table: photos }], erase: delete }`,
    expect: `delete from tags where photo in (2, 3); delete from photos where id in (2, 3); delete from albums where id = 2; ${MIA_GOES}`,
  },
  'ownership runs down a tree in one table': {
    setup: `create table folders (id int primary key, person int, parent int, parent -> folders on delete cascade);
      insert into folders values (9, 1, null), (8, null, 9), (7, null, 8), (1, 2, null), (2, null, 1)`,
    tables:
      'folders: { ownedBy: [{ column: person, table: people }, { column: parent, table: folders }], erase: delete }',
    expect: `delete from folders where id > 2; ${MIA_GOES}`,
  },
  'a composite link matches pairs, in the order of its foreign key': {
    setup: `create table desks (site int, n int, person int, primary key (site, n));
      create table bookings (id int primary key, n int, site int, foreign key (site, n) references desks (site, n));
      insert into desks values (1, 2, 1), (3, 4, 1), (2, 1, 2), (1, 4, 2); insert into bookings values (1, 2, 1), (2, 1, 2), (3, 4, 1), (4, 4, 3), (5, 2, null)`,
    tables: `desks: { ${BY_PERSON}, erase: delete }
      bookings: { ownedBy: [{ column: [n, site], table: desks }], erase: delete }`,
    expect: `delete from bookings where id in (1, 4); delete from desks where person = 1; ${MIA_GOES}`,
  },
  'a link may point at another column than the key': {
    setup: `create table cards (id int primary key, person int, code int unique); create table swipes (id int primary key, code int);
      insert into cards values (1, 1, 2), (2, 2, 1), (3, 1, null); insert into swipes values (1, 1), (2, 2), (3, null)`,
    tables: `cards: { ${BY_PERSON}, erase: delete }
      swipes: { ownedBy: [{ column: code, table: cards, key: code }], erase: delete }`,
    expect: `delete from swipes where id = 2; delete from cards where person = 1; ${MIA_GOES}`,
  },
  'polymorphic links heed their type, to the letter': {
    setup: `create table posts (id int primary key, person int); create table likes (id int primary key, kind varchar(9), target varchar(9));
      insert into posts values (1, 2), (2, 1);
      insert into likes values (1, 'Person', '1'), (2, 'Post', '1'), (3, 'Post', '2'), (4, 'Person', '2'), (5, 'person', '1'), (6, null, '1')`,
    tables: `posts: { ${BY_PERSON}, erase: delete }
      likes: { ownedBy: [{ column: target, table: people, where: { kind: Person } }, { column: target, table: posts, where: { kind: Post } }], erase: delete }`,
    expect: `delete from likes where id in (1, 3); delete from posts where id = 2; ${MIA_GOES}`,
  },
  'where takes a boolean or a null': {
    setup: `create table drafts (id int primary key, person int, secret boolean, team int);
      insert into drafts values (1, 1, true, null), (2, 1, false, null), (3, 1, true, 5), (4, 2, true, null)`,
    tables:
      'drafts: { ownedBy: [{ column: person, table: people, where: { secret: true, team: null } }], erase: delete }',
    expect: `delete from drafts where id = 1; ${MIA_GOES}`,
  },
  'a link reaches into JSON, with or without a key': {
    setup: `create table jobs (id int primary key, args json); create table trail (entry text);
      insert into jobs values (1, '{"for": [{"id": 2}, {"id": 1}]}'), (2, '{"for": [{"id": 11}], "id": 1}'), (3, null);
      insert into trail values ('{"who": "1"}'), ('{"who": 1}'), ('{"who": 2}'), ('who: 1')`,
    tables: `jobs: { ownedBy: [{ column: args, path: "$.for[*].id", table: people }], erase: delete }
      trail: { ownedBy: [{ column: entry, path: $.who, table: people }], erase: delete }`,
    expect: `delete from jobs where id = 1; delete from trail where entry like '{%1%'; ${MIA_GOES}`,
  },
  'what they point at goes, unless someone else points at it by any foreign key': {
    setup: `create table places (id int primary key); insert into places values (1), (2), (3), (4), (5);
      create table homes (id int primary key, person int, place int, place -> places); create table shops (place int, place -> places on delete cascade);
      insert into homes values (1, 1, 1), (2, 1, 2), (3, 2, 2), (4, 1, 3), (5, 1, 4), (6, 1, 4), (7, 1, null); insert into shops values (3)`,
    tables: `places: { erase: delete }
      homes: { ${BY_PERSON}, owns: [{ column: place, table: places }], erase: delete }`,
    expect: `delete from homes where person = 1; delete from places where id in (1, 4); ${MIA_GOES}`,
  },
  'a shared row goes with the last who owns it, and takes its own children': {
    setup: `create table places (id int primary key); create table pins (place int, place -> places); create table homes (person int primary key, place int);
      insert into places values (1), (2); insert into pins values (1), (2); insert into homes values (1, 1), (2, 1), (3, 2)`,
    tables: `places: { erase: delete }
      pins: { ownedBy: [{ column: place, table: places }], erase: delete }
      homes: { ${BY_PERSON}, owns: [{ column: place, table: places }], erase: delete }`,
    erase: ['person id=1', 'person id=2'],
    expect:
      'delete from homes where place = 1; delete from pins where place = 1; delete from places where id = 1; delete from people where id < 3',
  },
  'sharing is judged at every step of owns': {
    setup: `create table blobs (id int primary key); create table uploads (id int primary key, content int, content -> blobs);
      create table profiles (person int primary key, face int, banner int, face -> uploads, banner -> uploads);
      insert into blobs values (1), (2); insert into uploads values (1, 1), (2, 2), (3, 2); insert into profiles values (1, 1, 2), (2, 3, null)`,
    tables: `blobs: { erase: delete }
      uploads: { owns: [{ column: content, table: blobs }], erase: delete }
      profiles: { ${BY_PERSON}, owns: [{ column: face, table: uploads }, { column: banner, table: uploads }], erase: delete }`,
    expect: `delete from profiles where person = 1; delete from uploads where id < 3; delete from blobs where id = 1; ${MIA_GOES}`,
  },
  'a mention loses its link and what goes with it, and nothing below it is touched': {
    setup: `create table tickets (id int primary key, person int, closer int, closer_name varchar(9), closer -> people on delete cascade);
      create table replies (ticket int, ticket -> tickets);
      insert into tickets values (1, 1, 1, 'Mia'), (2, 2, 1, 'Mia'), (3, 2, 3, 'Omar'); insert into replies values (1), (2)`,
    tables: `tickets: { ${BY_PERSON}, mentions: [{ column: closer, table: people, set: { closer: null, closer_name: null } }], erase: delete }
      replies: { ownedBy: [{ column: ticket, table: tickets }], erase: delete }`,
    expect: `delete from replies where ticket = 1; delete from tickets where id = 1; update tickets set closer = null, closer_name = null where id = 2; ${MIA_GOES}`,
  },
  'two mentions in a row with no key are each cleared on their own': {
    setup: `create table handovers (giver int, taker int); insert into handovers values (1, 2), (2, 1), (1, 1), (1, 1), (2, 3)`,
    tables: 'handovers: { mentions: [{ column: giver, table: people }, { column: taker, table: people }] }',
    expect: `update handovers set giver = null where giver = 1; update handovers set taker = null where taker = 1; ${MIA_GOES}`,
  },
  'those whom they invited stay': {
    people: `create table people (id int primary key, email varchar(60), phone varchar(20), host int, foreign key (host) references people (id) on delete cascade);
      insert into people (id, host) values (3, null), (1, 3), (2, 1);`,
    tables: 'people: { mentions: [{ column: host, table: people }], erase: delete }',
    expect: `update people set host = null where id = 2; ${MIA_GOES}`,
  },
  'a composite mention keeps the column that must stay': {
    setup: `create table staff (org int, n int, person int, primary key (org, n));
      create table tasks (id int primary key, org int not null, n int, foreign key (org, n) references staff (org, n));
      insert into staff values (1, 1, 1), (2, 1, 2); insert into tasks values (1, 1, 1), (2, 2, 1)`,
    tables: `staff: { ${BY_PERSON}, erase: delete }
      tasks: { mentions: [{ column: [org, n], table: staff }] }`,
    expect: `update tasks set n = null where id = 1; delete from staff where org = 1; ${MIA_GOES}`,
  },
  'a mention leaves a JSON list, and the others in it stay': {
    setup: `create table rooms (id int primary key, members json, meta text);
      insert into rooms values (1, '[2, 1, 11]', '{"by": 1, "seen": [1, 2], "n": 1.50}'), (2, '[2]', '{"by": 2}')`,
    tables:
      'rooms: { mentions: [{ column: members, path: "$[*]", table: people }, { column: meta, path: $.by, table: people }, { column: meta, path: "$.seen[*]", table: people }] }',
    expect: `update rooms set members = '[2, 11]', meta = '{"by": null, "seen": [2], "n": 1.50}' where id = 1; ${MIA_GOES}`,
  },
  'a JSON list needs no path': {
    setup: "create table rooms (id int primary key, members json); insert into rooms values (1, '[2, 1]'), (2, '[2]')",
    tables: 'rooms: { mentions: [{ column: members, table: people }] }',
    expect: `update rooms set members = '[2]'; ${MIA_GOES}`,
  },
  'an array owns by any element, or loses just that element': {
    on: POSTGRES,
    setup: `create table mails (id int primary key, cc text[]); create table batches (people int8[]);
      insert into mails values (1, '{" MIA@example.org",noor@example.org}'), (2, '{}'); insert into batches values ('{3,1}'), ('{11}'), (null)`,
    tables: `mails: { mentions: [{ column: cc, identifier: person.email }] }
      batches: { ownedBy: [{ column: people, table: people }], erase: delete }`,
    expect: `update mails set cc = '{noor@example.org}' where id = 1; delete from batches where 1 = any(people); ${MIA_GOES}`,
  },
  'a shared row stays until its last sharer goes, and then takes its children': {
    setup: `create table chats (id int primary key, a int, b int, a -> people, b -> people); create table texts (chat int, chat -> chats);
      insert into chats values (1, 1, 2), (2, 3, 1), (3, 1, null), (4, null, null), (5, 1, 1); insert into texts select id from chats`,
    tables: `chats: { sharedBy: [{ column: a, table: people }, { column: b, table: people }], erase: delete }
      texts: { ownedBy: [{ column: chat, table: chats }], erase: delete }`,
    erase: ['person id=1', 'person id=2'],
    expect:
      'delete from texts where chat in (1, 3, 5); delete from chats where id in (1, 3, 5); update chats set b = null; delete from people where id < 3',
  },
  'a shared row with no key is no different': {
    setup:
      'create table calls (a int, b int); insert into calls values (1, 2), (1, 2), (1, null), (null, null), (1, 1), (2, 3)',
    tables: 'calls: { sharedBy: [{ column: a, table: people }, { column: b, table: people }], erase: delete }',
    expect: `delete from calls where a = 1 and coalesce(b, 1) = 1; update calls set a = null where a = 1; ${MIA_GOES}`,
  },
  'a row shared through an array goes when the array empties': {
    on: POSTGRES,
    setup:
      "create table threads (id int primary key, members int[]); insert into threads values (1, '{1,2}'), (2, '{1}'), (3, '{}')",
    tables: 'threads: { sharedBy: [{ column: members, table: people }], erase: delete }',
    expect: `delete from threads where id = 2; update threads set members = '{2}' where id = 1; ${MIA_GOES}`,
  },
  'a NOT NULL cycle goes as one': {
    on: NETWORKED,
    setup: `create table docs (id int primary key, person int, latest int not null); create table versions (id int primary key, doc int not null, doc -> docs);
      insert into docs values (1, 1, 2), (2, 2, 3); insert into versions values (1, 1), (2, 1), (3, 2); alter table docs add latest -> versions`,
    tables: `docs: { ${BY_PERSON}, restricts: [{ column: latest, table: versions }], erase: delete }
      versions: { ownedBy: [{ column: doc, table: docs }], erase: delete }`,
    expect: `update docs set latest = 3; delete from versions where doc = 1; delete from docs where id = 1; ${MIA_GOES}`,
  },
  "others' replies outlive a thread that points back at its author": {
    setup: `create table posts (id int primary key, person int not null, parent int, person -> people, parent -> posts on delete cascade);
      create table pinned (person int primary key, post int, person -> people, post -> posts);
      insert into posts values (1, 1, null), (2, 1, 1), (3, 2, 2), (4, 1, 3); insert into pinned values (1, 3), (2, 1)`,
    tables: `posts: { ${BY_PERSON}, mentions: [{ column: parent, table: posts }], erase: delete }
      pinned: { ${BY_PERSON}, mentions: [{ column: post, table: posts }], erase: delete }`,
    expect: `delete from pinned where person = 1; update pinned set post = null; update posts set parent = null; delete from posts where person = 1; ${MIA_GOES}`,
  },
  'a tenant takes its people, and what their emails find': {
    setup: `create table orgs (id int primary key); insert into orgs values (1), (2);
      alter table people add org int; update people set org = case when id < 3 then 2 else 1 end;
      create table invites (address varchar(60)); insert into invites values ('NOOR@example.org'), ('omar@example.org')`,
    subjects: `person: { store: db, table: people, identifiers: { id: id, email: email } }
      org: { store: db, table: orgs, identifiers: { id: id } }`,
    tables: `orgs: { erase: delete }
      people: { ownedBy: [{ column: org, table: orgs }], erase: delete }
      invites: { ownedBy: [{ column: address, identifier: person.email }], erase: delete }`,
    erase: ['org id=2'],
    expect:
      "delete from invites where address like 'NOOR%'; delete from people where id < 3; delete from orgs where id = 2",
  },
  'one kind of subject is not another with the same id': {
    setup: `create table bots (id int primary key); create table runs (id int primary key, person int, bot int);
      insert into bots values (1), (2); insert into runs values (1, 1, null), (2, null, 1), (3, null, 2)`,
    subjects: `person: { store: db, table: people, identifiers: { id: id } }
      bot: { store: db, table: bots, identifiers: { id: id } }`,
    tables: `bots: { erase: delete }
      runs: { ownedBy: [{ column: person, identifier: person.id }, { column: bot, identifier: bot.id }], erase: delete }`,
    erase: ['bot id=1'],
    expect: 'delete from runs where id = 2; delete from bots where id = 1',
  },
  'partitions, heirs and other schemas are all reached': {
    on: POSTGRES,
    setup: `create schema "Audit"; create table "Audit".hits (person int, n int) partition by hash (n);
      create table hits_0 partition of "Audit".hits for values with (modulus 2, remainder 0);
      create table hits_1 partition of "Audit".hits for values with (modulus 2, remainder 1); alter table hits_1 add person -> people;
      create table logs (id int primary key, person int); create table logs_old () inherits (logs);
      insert into "Audit".hits select 1 + n % 2, n from generate_series(1, 9) n; insert into logs values (1, 2), (2, 1); insert into logs_old values (1, 1), (2, 2)`,
    tables: `Audit.hits: { ${BY_PERSON}, erase: delete }
      logs: { ${BY_PERSON}, erase: delete }`,
    expect: `delete from "Audit".hits where person = 1; delete from logs where person = 1; ${MIA_GOES}`,
  },
});
