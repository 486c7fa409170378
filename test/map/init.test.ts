import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { BlockedError } from '../../src/errors.js';
import { mariadb } from '../servers/mariadb.js';
import { mysql8 } from '../servers/mysql8.js';
import { postgres } from '../servers/postgres.js';
import { sqlite } from '../servers/sqlite.js';
import { snapshot } from '../support/snapshot.js';
import { DJANGO, PRISMA, RAILS } from './applications.js';
import { digest, Project, places, USERS } from './project.js';

const ANN = { email: 'ann@example.com' };

describe('an untouched draft', () => {
  for (const [name, server] of Object.entries({ postgres, mariadb, mysql8, sqlite })) {
    it(`erases a user of a Rails application with no foreign keys, on ${name}`, async function () {
      const project = await Project.with(server(this), RAILS);
      const before = await snapshot(project.url);
      await project.init();
      assert.deepEqual(await snapshot(project.url), before);
      assert.doesNotMatch(project.text, /example\.com|Ann|Bob|\.png|127\.0\.0\.1|test-password/);
      assert.deepEqual((await project.check()).problems, []);
      assert.deepEqual(digest(await project.erase('user', ANN)), {
        active_storage_attachments: '-1 -4',
        active_storage_blobs: '-1 -4',
        comments: '-1 ~2 -3',
        follows: '-1 -2',
        line_items: '-1 -2',
        newsletter: '-2',
        orders: '-1 -2',
        posts: '~1 -2',
        taggings: '-2',
        users: '-1 ~2',
      });
    });
  }

  it('erases a user of a Django application', async function () {
    const project = await Project.with(postgres(this), DJANGO);
    await project.init();
    assert.deepEqual(digest(await project.erase('user', ANN)), {
      accounts_userprofile: '-2',
      auth_user: '-1',
      auth_user_groups: '-1',
      django_admin_log: '-1',
      shop_order: '-2',
      shop_orderitem: '-2',
      shop_product: '~1',
      shop_review: '-1',
    });
  });

  it('erases a user of a Prisma application, and takes no name from its JSON', async function () {
    const project = await Project.with(postgres(this), PRISMA);
    await project.init();
    assert.doesNotMatch(project.text, /zelda/);
    assert.deepEqual(digest(await project.erase('user', ANN)), {
      Account: '-a1',
      AuditLog: '~1',
      Post: '-1',
      User: '-u1',
      VerificationToken: '-t1',
      _CategoryToPost: '-7',
      _PostToUser: '-2',
    });
  });

  it("stops, with nothing changed, at someone else's comment on the subject's post", async function () {
    const project = await Project.with(
      sqlite(this),
      `${RAILS} insert into comments values (4, 2, 2, null, 'Bob replies');`,
    );
    await project.init();
    const before = await snapshot(project.url);
    const restricted = (error: unknown) => error instanceof BlockedError && error.problems[0]?.code === 'restricted';
    await assert.rejects(project.erase('user', ANN), restricted);
    assert.deepEqual(await snapshot(project.url), before);
  });
});

/** Each: the tables beside `users`, and the links that a draft must have, or (undefined) must not. */
const GUESSES: Record<string, [string, Record<string, string | undefined>]> = {
  "a team's owner, and the owner of a project with members": [
    `create table teams (id int primary key, owner_id int references users on delete cascade);
     create table projects (id int primary key, name text, owner_id int not null references users);
     create table project_members (project_id int references projects, user_id int references users);
     create table notebooks (id int primary key, title text, owner_id int not null references users);
     create table reports (id int primary key, title text, team_id int references teams, owner_id int references users);`,
    {
      'teams.owner_id': 'restricts users',
      'projects.owner_id': 'restricts users',
      'project_members.user_id': 'ownedBy users',
      'notebooks.owner_id': 'ownedBy users',
      'reports.owner_id': 'restricts users',
    },
  ],
  'mentions, nullable and not, and a name that says nothing': [
    `create table refunds (id int primary key, approved_by int not null references users, updated_by_id int references users,
      witness_id int references users on delete cascade);`,
    {
      'refunds.approved_by': 'restricts users',
      'refunds.updated_by_id': 'mentions users',
      'refunds.witness_id': 'restricts users',
    },
  ],
  'a role that the subject granted, and a parcel sent to them': [
    `create table user_roles (id int primary key, user_id int not null, granter_id int not null, role text);
     create table bans (id int primary key, user_id int not null, witness_id int not null references users);
     create table orders (id int primary key, user_id int not null);
     create table parcels (id int primary key, order_id int not null, recipient_email text);`,
    {
      'user_roles.granter_id': 'restricts users',
      'bans.witness_id': 'restricts users',
      'parcels.order_id': 'ownedBy orders',
      'parcels.recipient_email': 'mentions user.email',
    },
  ],
  'rows of two people': [
    `create table messages (id int primary key, sender_id int, recipient_id int, body text);
     create table transfers (id int primary key, from_user_id int not null, to_user_id int not null, cents int);
     create table notifications (id int primary key, recipient_id int not null, sender_id int, body text);`,
    {
      'messages.sender_id': 'sharedBy users',
      'messages.recipient_id': 'sharedBy users',
      'transfers.from_user_id': 'restricts users',
      'transfers.to_user_id': 'restricts users',
      'notifications.recipient_id': 'ownedBy users',
      'notifications.sender_id': 'mentions users',
    },
  ],
  "a seller's product in a buyer's order, and an upload that a page uses": [
    `create table products (id int primary key, seller_id int not null references users);
     create table orders (id int primary key, user_id int not null references users);
     create table order_items (order_id int not null references orders, product_id int not null references products on delete cascade);
     create table images (id int primary key, user_id int not null references users);
     create table pages (id int primary key, image_id int not null references images on delete cascade);`,
    {
      'order_items.order_id': 'ownedBy orders',
      'order_items.product_id': 'restricts products',
      'pages.image_id': 'restricts images',
    },
  ],
  "other people's records": [
    `create table leads (id int primary key, last_name text, owner_id int references users);
     create table employees (id int primary key, email text, manager_id int);
     create table invitations (id int primary key, user_id int not null references users, email text not null);
     create table email_suppressions (email text primary key);`,
    {
      'leads.owner_id': 'mentions users',
      'employees.email': 'restricts user.email',
      'employees.manager_id': undefined,
      'invitations.email': 'mentions user.email',
      'email_suppressions.email': 'restricts user.email',
    },
  ],
  'a backup schema, whose keys are its own': [
    `create schema backup; create table backup.users (id int primary key, email text);
     create table backup.logins (id int primary key, user_id int); create table logins_old (id int primary key, user_id int);`,
    {
      'backup.logins.user_id': undefined,
      'backup.users.email': 'restricts user.email',
      'logins_old.user_id': 'restricts users',
    },
  ],
  'flags and counts that are named after people': [
    `create table forums (id int primary key, is_moderator int, owner int, followers int, users int, sort_by int, author int);
     insert into forums values (1, 1, 0, 1, 1, 1, 1), (2, 2, 1, 2, 2, 2, 2);`,
    {
      'forums.is_moderator': undefined,
      'forums.owner': undefined,
      'forums.followers': undefined,
      'forums.users': undefined,
      'forums.sort_by': undefined,
      'forums.author': 'restricts users',
    },
  ],
  'a schema for each tenant': [
    `create schema acme; create table acme.users (id int primary key);
     create table acme.posts (id int primary key, author_id int, record_type text, record_id int);
     insert into acme.posts values (1, 1, 'User', 1); create table posts (id int primary key, user_id int);`,
    { 'acme.posts.author_id': undefined, 'acme.posts.record_id[User]': undefined, 'posts.user_id': 'ownedBy users' },
  ],
  'a composite key, whole or not at all': [
    `create table carts (shop int, id int, user_id int, primary key (shop, id));
     create table cart_lines (shop int, cart_id int, quantity int); create table cart_notes (cart_id int, body text);`,
    { 'cart_lines.shop,cart_id': 'ownedBy carts', 'cart_notes.cart_id': undefined },
  ],
  'names that the values contradict': [
    `create table imports (id int primary key, user_id int, author_id int, approved_by text);
     insert into imports values (1, 901, 901, 'Finance'), (2, 902, 902, 'Legal');`,
    { 'imports.user_id': 'restricts users', 'imports.author_id': undefined, 'imports.approved_by': undefined },
  ],
  'a type column in its own spelling': [
    `create table tokens (id int primary key, tokenable_type text, tokenable_id int);
     insert into tokens values (1, 'App\\Models\\User', 1), (2, 'secret word', 1);`,
    { 'tokens.tokenable_id[App\\Models\\User]': 'ownedBy users', 'tokens.tokenable_id[User]': undefined },
  ],
};

describe('init', () => {
  for (const [name, [sql, expected]] of Object.entries(GUESSES)) {
    it(`is careful with ${name}`, async function () {
      const project = await Project.with(postgres(this), USERS + sql);
      await project.init();
      const links = await project.links();
      assert.deepEqual(Object.fromEntries(Object.keys(expected).map((column) => [column, links[column]])), expected);
      assert.deepEqual(
        places((await project.check()).problems).filter((place) => !place.startsWith('undecided')),
        [],
      );
    });
  }

  const SHOP = `create table addresses (id int primary key, street text);
    create table customers (id int primary key, email text, address_id int);
    create table staff (id int primary key, email text, address_id int);
    create table rentals (id int primary key, customer_id int not null, staff_id int, price int);
    create table suppliers (id int primary key, phone text);
    insert into addresses values (1, 'Shared Street'), (2, 'Own Street');
    insert into customers values (1, 'ann@example.com', 1), (2, 'bob@example.com', 2);
    insert into staff values (1, 'cy@example.com', 1);
    insert into rentals values (1, 1, 1, 5), (2, 2, 1, 5);`;

  it('keeps an address that staff share, though no foreign key says so', async function () {
    const project = await Project.with(sqlite(this), SHOP);
    await project.init();
    assert.deepEqual(digest(await project.erase('customer', { id: '1' })), { customers: '-1', rentals: '-1' });
    assert.deepEqual(digest(await project.erase('customer', { id: '2' })), {
      addresses: '-2',
      customers: '-2',
      rentals: '-2',
    });
  });

  it("leaves customers' rows when the subject is staff", async function () {
    const project = await Project.with(sqlite(this), SHOP);
    await project.init({ subject: 'Staff' });
    assert.deepEqual(digest(await project.erase('staff', { id: '1' })), { rentals: '~1 ~2', staff: '-1' });
  });

  it('does not call a table impersonal when it looks personal', async function () {
    const project = await Project.with(sqlite(this), SHOP);
    assert.deepEqual((await project.init()).undecided, ['suppliers']);
    assert.match(project.text, /# +suppliers: phone may be personal/);
    assert.deepEqual(places((await project.check()).problems), ['undecided_table suppliers']);
  });

  it('keeps odd names as text', async function () {
    const project = await Project.with(
      sqlite(this),
      `${USERS} create table "a: #b\nc" ("user_id" int, "phone\nx: 1" text); create table "null" (id int);`,
    );
    await project.init();
    assert.deepEqual(await project.links(), { 'a: #b\nc.user_id': 'ownedBy users' });
    assert.deepEqual((await project.check()).problems, []);
  });

  it('never picks a variable that holds another database', async function () {
    const project = await Project.with(sqlite(this), USERS);
    await project.init({ environment: { DATABASE_URL: 'postgres://elsewhere/db' } });
    assert.match(project.text, /url: \$\{DB_URL\}/);
  });

  it('says what is wrong with its input, and writes nothing', async function () {
    const project = await Project.with(sqlite(this), 'create table widgets (id int primary key); select 1');
    await assert.rejects(project.init(), /Name it with --subject/);
    await assert.rejects(project.init({ subject: 'widget' }), /no table widget\. Did you mean widgets\?/);
    await assert.rejects(
      project.init({ url: 'oracle://ann:hunter2@db' }),
      /^UsageError: The URL must start with [^2]*$/,
    );
    await assert.rejects(project.init({ url: '' }), /--url is empty/);
    await assert.rejects(project.init({ url: undefined }), /Give the database with --url/);
    assert.equal(existsSync(project.file), false);
  });
});
