import assert from 'node:assert/strict';
import { parse } from 'yaml';
import { freePort } from '../../src/dev/free-port.js';
import { diagramOf, toMermaid } from '../../src/map/check/diagram.js';
import { checkRows } from '../../src/map/check/rows.js';
import { mariadb } from '../servers/mariadb.js';
import { postgres } from '../servers/postgres.js';
import { sqlite } from '../servers/sqlite.js';
import { query } from '../support/sql.js';
import { Project, places, USERS } from './project.js';

const DELETED = 'users: { erase: delete }';
const OWNED = 'ownedBy: [{ column: user_id, table: users }]';

for (const [name, server] of Object.entries({ postgres, mariadb, sqlite })) {
  describe(`check on ${name}`, () => {
    it('fails once a migration adds a table, and passes with the lines that it gives', async function () {
      const project = (await Project.with(server(this), USERS)).mapping(DELETED);
      assert.deepEqual(await project.check(), { problems: [], warnings: [] });
      await query(
        project.url,
        'create table teams (id int primary key, lead_id int, foreign key (lead_id) references users (id) on delete cascade)',
      );
      const { problems } = await project.check();
      assert.deepEqual(places(problems), ['uncovered_link teams.lead_id', 'undecided_table teams']);
      project.mapping(`${DELETED}\nteams: ${JSON.stringify(parse(problems[0]!.fix!).stores.db.tables.teams)}`);
      assert.deepEqual((await project.check()).problems, []);
    });

    it('gives a CREATE INDEX that the server takes, and that ends the warning', async function () {
      const order = name === 'mariadb' ? '`order`' : '"order"';
      const project = await Project.with(
        server(this),
        `${USERS} create table ${order} (id int primary key, user_id text)`,
      );
      const { warnings } = await project.mapping(`${DELETED}\norder: { ${OWNED}, erase: delete }`).check();
      assert.deepEqual(places(warnings), ['missing_index order.user_id']);
      await query(project.url, warnings[0]!.fix!);
      assert.deepEqual((await project.check()).warnings, []);
    });

    it('refuses replacements that break a rule of their column', async function () {
      const project = await Project.with(
        server(this),
        `create table plans (id int primary key);
        create table users (id int primary key, email varchar(80) not null unique, name varchar(4) not null, nick varchar(4),
          age int, plan_id int, twice int generated always as (age * 2) stored, foreign key (plan_id) references plans (id));`,
      );
      const set =
        'email: { value: x }, name: null, nick: { value: Deleted }, age: { value: old }, plan_id: random, twice: null';
      const { problems } = await project
        .mapping(`users: { erase: anonymize, set: { ${set} } }`, { impersonal: ['plans'] })
        .check();
      const columns = ['age', 'email', 'name', 'nick', 'plan_id', 'twice'];
      assert.deepEqual(
        places(problems),
        columns.map((column) => `bad_replacement users.${column}`),
      );
      const sound = 'email: email, name: random, nick: null, age: { value: 0 }, plan_id: null';
      project.mapping(`users: { erase: anonymize, set: { ${sound} } }`, { impersonal: ['plans'] });
      assert.deepEqual((await project.check()).problems, []);
    });

    it('reads placeholders afresh each time', async function () {
      const project = await Project.with(
        server(this),
        `${USERS} create table journal (id int primary key, user_id int not null)`,
      );
      project.mapping(
        `${DELETED}\njournal: { mentions: [{ column: user_id, table: users, set: { user_id: { value: 0 } } }] }`,
      );
      await project.using(async (site) => {
        const graph = await site.graph(['db']);
        assert.deepEqual(places(await checkRows(site.map, graph, site.stores, 'user')), [
          'dangling_link journal.user_id',
        ]);
        await query(project.url, 'insert into users values (0, null)');
        assert.deepEqual(await checkRows(site.map, graph, site.stores, 'user'), []);
      });
      assert.ok(places((await project.check()).warnings).includes('unprotected_placeholder users'));
    });
  });
}

describe('check', () => {
  async function problems(context: Mocha.Context, sql: string, tables: string, impersonal: string[] = []) {
    const project = await Project.with(postgres(context), USERS + sql);
    return places((await project.mapping(tables, { impersonal }).check()).problems);
  }

  it('finds surviving rows that would point at deleted ones', async function () {
    const sql = `create table reviews (id int primary key, user_id int, body text);
      create table invoices (id int primary key, user_id int, issued date);
      create table events (id int primary key, data jsonb);`;
    const tables = `${DELETED}
      reviews: { ${OWNED}, erase: anonymize, set: { body: null } }
      invoices: { ${OWNED}, erase: delete, retain: { for: 10y, from: issued, basis: Tax } }
      events: { ownedBy: [{ column: data, path: $.by.id, table: users }], erase: anonymize, set: { data: { remove: [$.ip] } } }`;
    assert.deepEqual(await problems(this, sql, tables), [
      'dangling_link events.data',
      'dangling_link invoices.user_id',
      'dangling_link reviews.user_id',
    ]);
  });

  it('lets retained rows keep their email, their address and the rows that wait with them', async function () {
    const sql = `create table addresses (id int primary key);
      create table invoices (id int primary key, user_id int references users, email text, address_id int references addresses, issued date);
      create table payments (id int primary key, invoice_id int not null references invoices, paid date);
      create table stores (id int primary key, address_id int references addresses);`;
    const retain = (from: string) => `erase: delete, retain: { for: 10y, from: ${from}, basis: Tax }`;
    const tables = `${DELETED}
      addresses: { erase: delete }
      invoices: { ownedBy: [{ column: user_id, table: users }, { column: email, identifier: user.email }], owns: [{ column: address_id, table: addresses }], ${retain('issued')}, set: { user_id: null } }
      payments: { ownedBy: [{ column: invoice_id, table: invoices }], ${retain('paid')} }`;
    assert.deepEqual(await problems(this, sql, tables, ['stores']), []);
  });

  it('checks the sets of mentions, sharedBy and softDelete, and the date of retain', async function () {
    const sql = `create table notes (id int primary key, editor int not null, sender int not null, user_id int, live boolean, year int);`;
    const tables = `${DELETED}
      notes: { ${OWNED}, mentions: [{ column: editor, table: users }], sharedBy: [{ column: sender, table: users }], erase: delete, softDelete: { live: now }, retain: { for: 1y, from: year, basis: Tax }, set: { user_id: null } }`;
    const columns = ['editor', 'live', 'sender', 'year'];
    assert.deepEqual(
      await problems(this, sql, tables),
      columns.map((column) => `bad_replacement notes.${column}`),
    );
  });

  it('finds what the map leaves undecided, and names that do not exist', async function () {
    const sql = `alter table users add nick text, add plan text; create table orphans (id int primary key);`;
    const tables = `users: { erase: anonymize, set: { email: email, phone: null }, keep: [plan] }
      orphans: { erase: delete }
      gone: {}`;
    assert.deepEqual(await problems(this, sql, tables), [
      'undecided_column users.nick',
      'undecided_table orphans',
      'unknown_column users.phone',
      'unknown_table gone',
    ]);
  });

  it('blocks one kind of subject only on what it would meet', async function () {
    const project = await Project.with(
      postgres(this),
      `${USERS} create table bots (id int primary key); create table runs (id int primary key, bot_id int references bots)`,
    );
    const subjects = `user: { store: db, table: users, identifiers: { id: id } }
      bot: { store: db, table: bots, identifiers: { id: id } }`;
    await project
      .mapping(`${DELETED}\nbots: { erase: delete }`, { subjects, impersonal: ['runs'] })
      .using(async (site) => {
        const graph = await site.graph(['db']);
        assert.deepEqual(await checkRows(site.map, graph, site.stores, 'user'), []);
        assert.deepEqual(places(await checkRows(site.map, graph, site.stores, 'bot')), ['uncovered_link runs.bot_id']);
      });
  });

  it('asks for each right that the erasure needs, and for no other', async function () {
    const role = `reader_${process.pid}`;
    const project = await Project.with(
      postgres(this),
      `${USERS} create role ${role} login password 'secret';
      create table notes (id int primary key, user_id int); alter table notes enable row level security;
      create table tasks (id int primary key, user_id int); create table teams (id int primary key, user_id int);
      create table vault (id int primary key, user_id int references users); create table prices (id int);
      grant select, delete on users, notes to ${role}; grant select on tasks, teams to ${role};`,
    );
    project.url = Object.assign(new URL(project.url), { username: role, password: 'secret' }).href;
    const link = '[{ column: user_id, table: users }]';
    const tables = `${DELETED}\nnotes: { ${OWNED}, erase: delete }\ntasks: { mentions: ${link} }\nteams: { restricts: ${link} }`;
    const report = await project.mapping(tables, { impersonal: ['vault', 'prices'] }).check();
    assert.deepEqual(places(report.problems), [
      'hidden_rows notes',
      'hidden_rows tasks',
      'hidden_rows vault',
      'uncovered_link vault.user_id',
    ]);
  });

  it('warns of what may go wrong, without failing', async function () {
    const project = await Project.with(
      postgres(this),
      `${USERS} insert into users values (0, null);
      create function noop() returns trigger language plpgsql as $$ begin return old; end $$;
      create trigger keep_history after delete on users for each row execute function noop();
      create table votes (user_id int, post int, primary key (user_id, post));
      create table tokens (user_id uuid primary key);
      create table staff (id int, phone text, user_id int);`,
    );
    const tables = `${DELETED}
      votes: { mentions: [{ column: user_id, table: users, set: { user_id: { value: 0 } } }] }
      tokens: { ${OWNED}, erase: delete }`;
    const subjects = 'user: { store: db, table: users, identifiers: { id: id }, protect: [{ id: 0 }] }';
    const rest = 'policy: { regulation: pipa, grace: 14d }';
    const report = await project.mapping(tables, { subjects, impersonal: ['staff', 'pricez'], rest }).check();
    assert.deepEqual(report.problems, []);
    assert.deepEqual(places(report.warnings), [
      'deadline_overrun',
      'link_never_matches tokens.user_id',
      'personal_looking staff.phone',
      'placeholder_may_collide votes.user_id',
      'possible_link staff.user_id',
      'trigger users',
      'unknown_table pricez',
    ]);
  });

  it('fails once a migration adds personal data to a table that is about no one, until the map says why', async function () {
    const project = await Project.with(sqlite(this), `${USERS} create table prices (id int primary key)`);
    assert.deepEqual((await project.mapping(DELETED, { impersonal: ['prices'] }).check()).problems, []);
    await query(project.url, 'alter table prices add phone text');
    const { problems } = await project.check();
    assert.deepEqual(places(problems), ['personal_looking prices.phone']);
    project.mapping(`${DELETED}\nprices: ${JSON.stringify(parse(problems[0]!.fix!).stores.db.tables.prices)}`);
    assert.deepEqual(await project.check(), { problems: [], warnings: [] });
    await query(project.url, 'alter table prices add last_name text; alter table prices add user_id int');
    assert.deepEqual(places((await project.check()).problems), [
      'personal_looking prices.last_name',
      'possible_link prices.user_id',
    ]);
  });

  it('gives the lines that mend a misspelt table, a misspelt column and a link with too few columns', async function () {
    const project = await Project.with(
      sqlite(this),
      `${USERS} create table carts (shop int, id int, code text unique, user_id int, primary key (shop, id));
      create table items (id int primary key, cart text); create table notes (id int primary key, user_id int);`,
    );
    const carts = `${DELETED}\ncarts: { ${OWNED}, erase: delete }`;
    const { problems } = await project
      .mapping(`${carts}
        items: { ownedBy: [{ column: cart, table: carts }], mentions: [{ column: ib, table: users }], erase: delete }
        nots: {}`)
      .check();
    const fixOf = (wanted: string) => problems.find(({ code }) => code === wanted)!.fix!;
    assert.deepEqual(parse(fixOf('unknown_table')).stores.db.tables, { notes: null });
    assert.match(fixOf('unknown_column'), /items:\n +# Write id in place of ib/);
    const items = { ...parse(fixOf('bad_link')).stores.db.tables.items, erase: 'delete' };
    assert.deepEqual(items.ownedBy, [{ column: 'cart', table: 'carts', key: 'code' }]);
    project.mapping(`${carts}\nitems: ${JSON.stringify(items)}\nnotes: { ${OWNED}, erase: delete }`);
    assert.deepEqual((await project.check()).problems, []);
  });

  it('takes a retention rule as a way to its table, and checks what the rule would erase', async function () {
    const project = await Project.with(
      sqlite(this),
      `${USERS} create table logs (id int primary key, made date); create table lines (log_id int references logs)`,
    );
    const rest = 'retention: { old: { store: db, table: logs, after: 1y, from: made } }';
    const problems = async (lines: string) =>
      places(
        (await project.mapping(`${DELETED}\nlogs: { erase: delete }\nlines: ${lines}`, { rest }).check()).problems,
      );
    assert.deepEqual(await problems('{}'), ['uncovered_link lines.log_id']);
    assert.deepEqual(await problems('{ ownedBy: [{ column: log_id, table: logs }], erase: delete }'), []);
  });

  it('finds a retention rule that could never take a row', async function () {
    const project = await Project.with(
      postgres(this),
      `${USERS} create table logs (id int primary key, made date, open boolean); create table bare (made date)`,
    );
    const problems = async (rule: string) => {
      const rest = `retention: { old: { store: db, after: 1y, ${rule} } }`;
      const report = await project
        .mapping(`${DELETED}\nlogs: { erase: delete }\nbare: { erase: delete }`, { rest })
        .check();
      return places(report.problems.filter(({ code }) => code === 'bad_retention'));
    };
    assert.deepEqual(await problems('table: logs, from: made, where: { open: false }'), []);
    assert.deepEqual(await problems('table: logs, from: open'), ['bad_retention logs.open']);
    assert.deepEqual(await problems('table: logs, from: made, where: { id: many }'), ['bad_retention logs.id']);
    assert.deepEqual(await problems('table: bare, from: made'), ['bad_retention bare']);
  });

  it('warns of a system-versioned table', async function () {
    const project = await Project.with(mariadb(this), `${USERS} alter table users add system versioning;`);
    assert.deepEqual(places((await project.mapping(DELETED).check()).warnings), ['versioned_history users']);
  });

  it("counts a processor's time against the deadline, and finds a column that send lacks", async function () {
    const rest =
      '  paper: { type: manual, role: Records, instructions: Shred it, within: 20d, send: [db.users.emial] }';
    const report = await (await Project.with(sqlite(this), USERS)).mapping(DELETED, { rest }).check();
    assert.deepEqual(places(report.problems), ['unknown_column users.emial']);
    assert.match(report.problems[0]!.message, /Did you mean email\?/);
    assert.match(report.warnings[0]!.message, /14d plus the 20 days that paper may take/);
  });

  it('reports a store that is down, without its password, and checks the others', async function () {
    const rest = `  old: { type: postgres, url: "postgres://ann:hunter2@127.0.0.1:${await freePort()}/old" }`;
    const project = await Project.with(sqlite(this), `${USERS} create table notes (id int);`);
    const { problems } = await project.mapping(DELETED, { rest }).check();
    assert.deepEqual(problems.map(({ store }) => store).sort(), ['db', 'old']);
    assert.doesNotMatch(JSON.stringify(problems), /hunter2/);
  });

  it('draws the map, with names escaped', async () => {
    const project = new Project('sqlite:unused.db');
    const map = await project.mapping(`${DELETED}\n'a"]<b>': { mentions: [{ column: "x|y", table: users }] }`).map();
    assert.equal(
      toMermaid(diagramOf(map)),
      `flowchart RL
  subgraph s0["db"]
    n0(["users<br/>delete"])
    n1["a#34;#93;#60;b#62;<br/>keep"]
  end
  n1 -.->|"mentions: x#124;y"| n0`,
    );
  });
});
