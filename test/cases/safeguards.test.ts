import { MYSQL } from '../sql/fixture.js';
import { type Case, cases, MIA_GOES, POSTGRES, SQLITE } from './case.js';

const BY_PERSON = 'ownedBy: [{ column: person, table: people }]';
const NOTES = 'create table notes (id int primary key, person int); insert into notes values (1, 1), (2, 2);';
const NOTES_MAP = `notes: { ${BY_PERSON}, erase: delete }`;

const plpgsql = (when: string, table: string, body: string) =>
  `create function watch() returns trigger language plpgsql as $$ begin ${body}; end $$;
   create trigger watch ${when} on ${table} for each row execute function watch();`;

/** The same case for each spelling of a trigger. */
function withTrigger(title: string, when: string, table: string, statement: string, rest: Case): Record<string, Case> {
  const plain = `create trigger watch ${when} on ${table} for each row begin ${statement}; end`;
  return {
    [title]: { ...rest, on: [...MYSQL, ...SQLITE], setup: rest.setup + plain },
    [`${title}, by a function`]: {
      ...rest,
      on: POSTGRES,
      setup: rest.setup + plpgsql(when, table, `${statement}; return old`),
    },
  };
}

const residue = (type: string, value: string, on?: Case['on']): Case => ({
  on,
  setup: `create table outbox (body ${type}); insert into outbox values (${value})`,
  blocked: 'residue_found',
  expect: MIA_GOES,
});

cases('What stops an erasure', {
  'a foreign key that the map forgot, however deep and whatever its rule': {
    setup: `${NOTES} create table stars (note int, note -> notes on delete set null); insert into stars values (1)`,
    tables: NOTES_MAP,
    blocked: 'uncovered_link',
  },
  'but not when no row uses it': {
    setup:
      'create table clubs (id int primary key, chair int, chair -> people on delete cascade); insert into clubs values (1, 2)',
    expect: MIA_GOES,
  },
  'a foreign key from another schema': {
    on: POSTGRES,
    setup: `${NOTES} create schema billing; create table billing.cards (holder int, holder -> people on delete cascade); insert into billing.cards values (1)`,
    tables: NOTES_MAP,
    blocked: 'uncovered_link',
  },
  'a foreign key that holds only by its collation': {
    on: MYSQL,
    setup: `create table handles (id varchar(9) primary key, person int); create table pings (handle varchar(9), handle -> handles on delete cascade);
      insert into handles values ('mia', 1); insert into pings values ('MIA')`,
    tables: `handles: { ${BY_PERSON}, erase: delete }`,
    blocked: 'uncovered_link',
  },
  "someone else's row that restricts": {
    setup: `${NOTES} create table clubs (id int primary key, chair int); insert into clubs values (1, 1)`,
    tables: `${NOTES_MAP}\nclubs: { restricts: [{ column: chair, table: people }] }`,
    blocked: 'restricted',
  },
  'but not their own': {
    setup:
      'create table clubs (id int primary key, person int, chair int, chair -> people); insert into clubs values (1, 1, 1), (2, 2, 2)',
    tables: `clubs: { ${BY_PERSON}, restricts: [{ column: chair, table: people }], erase: delete }`,
    expect: `delete from clubs where id = 1; ${MIA_GOES}`,
  },
  'a mention that cannot be null': {
    setup: `${NOTES} create table edits (id int primary key, editor int not null); insert into edits values (1, 1)`,
    tables: `${NOTES_MAP}\nedits: { mentions: [{ column: editor, table: people }] }`,
    blocked: 'bad_replacement',
  },
  'row-level security, even one that shows some rows': {
    on: POSTGRES,
    setup: `${NOTES} alter table notes enable row level security; create policy some_rows on notes using (id = 2)`,
    grants: 'grant all on people, notes to {user}',
    tables: NOTES_MAP,
    blocked: 'hidden_rows',
  },
  'a missing right to delete the last table': {
    on: POSTGRES,
    setup: NOTES,
    grants: 'grant all on notes to {user}; grant select on people to {user}',
    tables: NOTES_MAP,
    blocked: 'hidden_rows',
  },
  'a table out of sight, which could cascade': {
    on: MYSQL,
    setup: `${NOTES} create table clubs (chair int, chair -> people on delete cascade); insert into clubs values (1)`,
    grants: 'grant all on {database}.people to {user}; grant all on {database}.notes to {user}',
    tables: NOTES_MAP,
    blocked: 'hidden_rows',
  },
  'but not a user with just the rights that are needed': {
    on: MYSQL,
    setup: NOTES,
    grants:
      'grant select on {database}.* to {user}; grant delete on {database}.people to {user}; grant delete on {database}.notes to {user}',
    tables: NOTES_MAP,
    expect: `delete from notes where id = 1; ${MIA_GOES}`,
  },
  'a trigger that keeps the row': {
    on: POSTGRES,
    setup: plpgsql('before delete', 'people', 'return null'),
    blocked: 'still_present',
  },
  'a rule that turns the delete into a flag': {
    on: POSTGRES,
    setup:
      'alter table people add gone boolean; create rule soft as on delete to people do instead update people set gone = true where id = old.id',
    blocked: 'still_present',
    expect: 'update people set gone = true where id = 1',
  },
  'a trigger that undoes the replacement': {
    on: POSTGRES,
    setup: plpgsql('before update', 'people', 'new.phone = old.phone; return new'),
    tables: 'people: { erase: anonymize, set: { email: null, phone: random } }',
    blocked: 'still_present',
    expect: 'update people set email = null where id = 1',
  },
});

cases('Copies of a row', {
  ...withTrigger(
    "a trigger's copy is erased in its turn",
    'after delete',
    'people',
    'insert into history values (old.id, old.email)',
    {
      setup: "create table history (person int, email varchar(60)); insert into history values (2, 'old@example.org');",
      tables: `history: { ${BY_PERSON}, erase: delete }`,
      expect: `${MIA_GOES} delete from history where person = 1`,
    },
  ),
  ...withTrigger(
    'so is a copy made by anonymising',
    'after update',
    'people',
    'insert into history values (old.id, old.email)',
    {
      setup: 'create table history (person int, email varchar(60));',
      tables: `people: { erase: anonymize, set: { email: null, phone: null } }\nhistory: { ${BY_PERSON}, erase: delete }`,
      expect: 'update people set email = null, phone = null where id = 1; delete from history',
    },
  ),
  ...withTrigger(
    'and a copy that hangs from a row that is gone',
    'after delete',
    'notes',
    'insert into history values (old.id)',
    {
      setup: `${NOTES} create table history (note int); insert into history values (2);`,
      tables: `${NOTES_MAP}\nhistory: { ownedBy: [{ column: note, table: notes }], erase: delete }`,
      expect: `delete from notes where id = 1; delete from history where note = 1; ${MIA_GOES}`,
    },
  ),
  'materialized views are refreshed, in order': {
    on: POSTGRES,
    setup: `create materialized view z_contacts as select email from people; create view between_them as select * from z_contacts;
      create materialized view a_digest as select string_agg(email, ' ' order by email) from between_them`,
    expect: `${MIA_GOES} refresh materialized view z_contacts; refresh materialized view a_digest`,
  },
  'the sweep finds an email in a sentence': residue('text', '\'Wrote to "MIA@example.org".\''),
  'the sweep finds a phone number': residue('varchar(40)', "'tel:+4930555001;ext'"),
  'the sweep sees through JSON escapes': residue('text', `'{"to": "hi\\nmia\\u0040example.org"}'`),
  'the sweep looks in JSON': residue('json', `'{"to": [{"mia@example.org": 1}]}'`),
  'the sweep looks in arrays': residue('varchar(40)[]', "'{a,mia@example.org}'", POSTGRES),
  'the sweep looks in a column of no type': residue('', "'mia@example.org'", SQLITE),
  'the sweep finds an address in text that is written without spaces': {
    on: ['postgres', 'sqlite'],
    setup: "create table log (id int primary key, line text); insert into log values (1, 'mia@example.org로 발송')",
    blocked: 'residue_found',
    expect: MIA_GOES,
  },
  'the sweep finds what keep kept': {
    setup: "alter table people add bio text; update people set bio = 'write to mia@example.org' where id = 1",
    tables: 'people: { erase: anonymize, set: { email: null, phone: null }, keep: [bio] }',
    blocked: 'residue_found',
    expect: 'update people set email = null, phone = null where id = 1',
  },
  "the sweep passes others' longer values by": {
    setup: `create table outbox (body text); insert into outbox values
      ('jeremia@example.org'), ('anna.mia@example.org'), ('mia@example.org.uk'), ('mia@example.organic'), ('+49305550019'), ('1')`,
    expect: MIA_GOES,
  },
});
