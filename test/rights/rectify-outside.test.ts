import assert from 'node:assert/strict';
import { chmodSync, existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Webhook } from 'standardwebhooks';
import { PLAN, type Plan, requestRectification } from '../../src/rights/rectify/rectify.js';
import { type Stub, stub } from '../processors/stub.js';
import { uniqueName } from '../servers/kit.js';
import { startMailbox } from '../servers/smtp.js';
import { eventually } from '../support/eventually.js';
import { changes, snapshot } from '../support/snapshot.js';
import { type Club, clubMap, useClub } from './club.js';

const secret = `whsec_${btoa('x'.repeat(32))}`;

describe('a correction outside the databases', () => {
  let club: Club;
  useClub((opened) => (club = opened));
  let vendor: Stub;
  let ann: Awaited<ReturnType<Club['addUser']>>;
  let email: string;
  beforeEach(async () => {
    [vendor, ann, email] = [await stub(), await club.addUser(), `${uniqueName('new')}@example.org`];
  });
  afterEach(() => vendor?.close());

  function mapping(stores: object): void {
    const map = clubMap();
    club.writeMap({ ...map, stores: { ...map.stores, ...stores } });
  }
  const webhook = (more = {}) => ({
    ...{ type: 'webhook', url: `${vendor.url}/erase`, correctionsUrl: `${vendor.url}/correct` },
    ...{ secret, send: ['user.id', 'user.email'], ...more },
  });
  const media = { type: 'folder', path: 'media', prefixes: ['in/{user.email}/'], keys: ['faces/{user.email}.png'] };
  const standing = (id: string, wanted: (body) => unknown) =>
    eventually(async () => {
      const { body } = await club.officer.get(`/v1/rectifications/${id}`);
      return Boolean(wanted(body)) && body;
    });
  async function startedDuringOutage(): Promise<string> {
    mapping({ crm: webhook() });
    vendor.answer = () => ({ status: 503, headers: { 'retry-after': '0.2' } });
    const { id } = await requestRectification(club.operations, { ...ann.asked, set: { email }, by: 'test' });
    const { state, changed, problems } = await standing(id, (body) => body.problems.length > 0);
    assert.deepEqual([state, changed['db.users.email'], problems[0].code], ['running', 1, 'unreachable']);
    return id;
  }

  it('tells the processors that ask for it, of the values that they are sent, and calls none verified', async () => {
    const mailbox = await startMailbox();
    const letter = { smtp: mailbox.url, from: 'privacy@example.com', to: 'dpo@example.net', corrections: true };
    mapping({
      crm: webhook(),
      deaf: webhook({ correctionsUrl: undefined }),
      byId: webhook({ send: ['user.id'] }),
      printer: { type: 'email', send: ['user.email'], ...letter },
    });
    const { state, told, notChanged } = await club.rectified(ann.asked, { email, name: 'Unsent' });
    assert.deepEqual([state, told, notChanged], ['completed', ['crm', 'printer'], ['crm', 'deaf', 'byId', 'printer']]);
    assert.deepEqual(vendor.calls(), ['POST /correct']);
    const { type, data }: any = new Webhook(secret).verify(vendor.seen[0].body, vendor.seen[0].headers);
    assert.deepEqual(
      [type, data.values, data.changes],
      [
        'rectification.requested',
        { 'user.id': [String(ann.id)], 'user.email': [ann.email] },
        { 'user.email': { from: [ann.email], to: email } },
      ],
    );
    assert.match(
      mailbox.received[0].text!,
      new RegExp(`${ann.email}\\s+Please correct your records to:.*${email}`, 's'),
    );
    assert.doesNotMatch(vendor.seen[0].body + mailbox.received[0].text, /Unsent/);
  });

  it('fails when a processor refuses, and keeps what was written', async () => {
    mapping({ crm: webhook() });
    vendor.answer = () => ({ status: 400 });
    const { state, told, changed, problems } = await club.rectified(ann.asked, { email });
    assert.deepEqual([state, told, changed['db.users.email'], problems[0].store], ['failed', [], 1, 'crm']);
  });

  it('waits for a processor that is down, and does not undo a change made meanwhile', async () => {
    const id = await startedDuringOutage();
    await club.sql(`update users set email = 'later-${email}' where id = ${ann.id}`);
    vendor.answer = () => ({});
    assert.deepEqual((await standing(id, ({ state }) => state === 'completed')).told, ['crm']);
    assert.equal(new Set(vendor.seen.map(({ headers }) => headers['webhook-id'])).size, 1);
    assert.deepEqual(await club.sql(`select email from users where id = ${ann.id}`), [{ email: `later-${email}` }]);
  });

  it('gives up on a processor that stays down, and once the person is gone', async () => {
    const ending = async (id: string) => (await standing(id, ({ state }) => state === 'failed')).problems[0].message;
    const id = await startedDuringOutage();
    await club.ledger.vault.put(id, PLAN, { ...(await club.ledger.vault.get<Plan>(id, PLAN)), askedAt: '2001-01-01' });
    assert.match(await ending(id), /could not be reached in 15 minutes/);
    email = `again-${email}`;
    const second = await startedDuringOutage();
    await club.sql(`delete from users where id = ${ann.id}`);
    assert.match(await ending(second), /erased meanwhile/);
  });

  it("moves files in a folder, with their mode, and no one else's", async () => {
    mapping({ media });
    const others = [club.putFile(`in/x${ann.email}/a.txt`, 'his'), club.putFile(`faces/${ann.email}.png.bak`, 'his')];
    chmodSync(club.putFile(`in/${ann.email}/deep/a.txt`, 'hers'), 0o640);
    const face = club.putFile(`faces/${ann.email}.png`, 'face');
    await assert.rejects(club.rectified(ann.asked, { email }), /2 files named after the old value.*--move-files/);
    const { body } = await club.officer.post('/v1/rectifications', { ...ann.asked, set: { email }, moveFiles: true });
    assert.deepEqual([body.state, body.moved], ['completed', { media: 2 }], JSON.stringify(body));
    const at = (key: string) => join(club.folder, 'media', key);
    const now = [at(`in/${email}/deep/a.txt`), at(`faces/${email}.png`), ...others];
    assert.deepEqual(
      now.map((path) => readFileSync(path, 'utf8')),
      ['hers', 'face', 'his', 'his'],
    );
    assert.equal(statSync(now[0]).mode & 0o777, 0o640);
    assert.deepEqual([face, at(`in/${ann.email}`)].filter(existsSync), []);
  });

  it('moves no file that a row names, over another, or out of its folder', async () => {
    mapping({ media });
    const bob = await club.addUser();
    const key = `in/${ann.email}/a.txt`;
    const paths = [club.putFile(key, 'hers'), club.putFile(`in/${email}/a.txt`, 'taken')];
    const refused = (to: string, why: RegExp) => assert.rejects(club.rectified(ann.asked, { email: to }, true), why);
    const before = await snapshot(club.url);
    await refused(email, /a new name that is taken/);
    await refused(`${bob.email}/x`, /could reach someone else's files/);
    await club.sql(`insert into posts (id, user_id, photo) values (1, ${ann.id}, '${key}')`);
    await refused(`free-${email}`, /is named in a row/);
    await club.sql(`update posts set user_id = ${bob.id}`);
    await refused(`free-${email}`, /may be someone else's too/);
    await club.sql('delete from posts');
    assert.deepEqual(changes(before, await snapshot(club.url)), {});
    assert.deepEqual(
      paths.map((path) => readFileSync(path, 'utf8')),
      ['hers', 'taken'],
    );
  });
});
