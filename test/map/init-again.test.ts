import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { sqlite } from '../servers/sqlite.js';
import { query } from '../support/sql.js';
import { Project, USERS } from './project.js';

const BLOG = `${USERS} create table posts (id int primary key, user_id int, approved_by int, title text);
  create table prices (id int primary key, cents int); create table colours (id int primary key);`;

const MIGRATION = `create table likes (id int primary key, user_id int references users, note text);
  create table sizes (id int primary key);
  alter table posts add column editor_id int references users;
  alter table prices add column user_id int references users;`;

function assertOnlyAdded(before: string, after: string) {
  let at = 0;
  for (const character of before)
    at = after.indexOf(character, at) + 1 || assert.fail(`Lost some of:\n${before}\nin:\n${after}`);
}

describe('init, run again', () => {
  async function drafted(context: Mocha.Context) {
    const project = await Project.with(sqlite(context), BLOG);
    await project.init();
    return project;
  }

  it("adds what is new, and keeps the person's edits and comments to the byte", async function () {
    const project = await drafted(this);
    project.text = project.text
      .replace('grace: 14d', 'grace:    3d')
      .replace('      posts:\n', '      # Legal asked for this.\n      posts:   # since May\n')
      .replace('- prices', '- prices # list prices only');
    const edited = project.text;
    await query(project.url, MIGRATION);
    assert.equal((await project.init({ url: undefined })).outcome, 'updated');
    assertOnlyAdded(edited.replace('- prices ', ''), project.text);
    assert.deepEqual(await project.links(), {
      'posts.user_id': 'ownedBy users',
      'posts.approved_by': 'mentions users',
      'posts.editor_id': 'mentions users',
      'likes.user_id': 'ownedBy users',
      'prices.user_id': 'restricts users',
    });
    assert.deepEqual((await project.check()).problems, []);
    assert.equal((await project.init()).outcome, 'unchanged');
  });

  it('does not bring back a guess that the person deleted, but offers a new one', async function () {
    const project = await drafted(this);
    project.text = project.text.replace(/ +mentions:\n.*approved_by.*\n/, '');
    await query(project.url, 'alter table posts add column banned_by int');
    await project.init();
    assert.deepEqual(await project.links(), { 'posts.user_id': 'ownedBy users', 'posts.banned_by': 'mentions users' });
  });

  it('adds to a map that was written by hand, in flow style', async function () {
    const project = await Project.with(sqlite(this), BLOG + MIGRATION);
    const posts = 'posts: { ownedBy: [{ column: user_id, table: users }], erase: delete } # ours';
    const rest = '  cache: { type: redis, url: "${NOT_SET}", keys: ["user:{user.id}"] }';
    const written = project.mapping(`users: { erase: delete }\n${posts}`, {
      impersonal: ['colours', 'prices'],
      rest,
    }).text;
    await project.init();
    assertOnlyAdded(written.replace(',"prices"', ''), project.text);
    project.text = project.text.replace(rest, '');
    assert.deepEqual(Object.keys(await project.links()).sort(), [
      'likes.user_id',
      'posts.editor_id',
      'posts.user_id',
      'prices.user_id',
    ]);
    assert.deepEqual((await project.check()).problems, []);
  });

  it('adds a second kind of subject', async function () {
    const project = await drafted(this);
    await query(
      project.url,
      'create table bots (id int primary key); create table runs (id int primary key, bot_id int references bots);',
    );
    await project.init({ subject: 'bots' });
    assert.deepEqual(Object.keys((await project.map()).subjects), ['user', 'bot']);
    assert.equal((await project.links())['runs.bot_id'], 'ownedBy bots');
    assert.deepEqual((await project.check()).problems, []);
  });

  it('keeps the encoding and the line endings', async function () {
    const project = await drafted(this);
    writeFileSync(project.file, `\uFEFF${project.text.replaceAll('\n', '\r\n')}`, 'utf16le');
    await query(project.url, MIGRATION);
    await project.init();
    const text = readFileSync(project.file, 'utf16le');
    assert.match(text, /^\uFEFF#.* likes:\r\n/s);
    assert.doesNotMatch(text, /[^\r]\n/);
  });

  it('leaves alone a file that it cannot read, or cannot edit safely', async function () {
    const project = await drafted(this);
    await query(project.url, MIGRATION);
    const files = {
      'not valid YAML': 'version: 1\nstores: [',
      'Unknown key': project.text.replace('ownedBy:\n', 'ownedby:\n'),
      'key is missing': 'services: { web: { image: nginx } }',
      'Add these lines by hand': project.text.replace('      posts:', '      posts: &shared'),
    };
    for (const [message, text] of Object.entries(files)) {
      project.text = text;
      await assert.rejects(project.init(), new RegExp(message));
      assert.equal(project.text, text);
    }
  });

  it('does not mix another database into the store', async function () {
    const project = await drafted(this);
    const other = await Project.with(sqlite(this), 'create table customers (id int primary key, email text); select 1');
    await assert.rejects(project.init({ url: other.url }), /--store NAME/);
    assert.equal((await project.init({ url: other.url, store: 'crm' })).variable, 'CRM_URL');
    assert.match(project.text, /customer:\n +store: crm/);
  });
});
