import assert from 'node:assert/strict';
import { checkMap } from '../../src/map/check/check-map.js';
import { looksEncrypted } from '../../src/map/check/classified.js';
import { tlsRemedy } from '../../src/map/check/plain-connections.js';
import { columnEntries } from '../../src/map/infer/classify.js';
import { dataOf } from '../../src/map/infer/outline.js';
import { eventually } from '../support/eventually.js';
import { changes, snapshot } from '../support/snapshot.js';
import { query } from '../support/sql.js';
import { type Club, clubMap, unzipped, useClub } from './club.js';

describe('rights', () => {
  let club: Club;
  useClub((opened) => (club = opened));

  describe('export', () => {
    it("holds their rows and files, and nothing secret or anyone else's", async () => {
      const [ann, bob] = [await club.addUser(), await club.addUser()];
      club.putFile('ann.txt', 'her photo');
      club.putFile('bob.txt', 'his photo');
      await club.sql(`
        insert into posts values (1, ${ann.id}, ${bob.id}, '=1+1', null, 'ann.txt'), (2, ${bob.id}, ${ann.id}, 'his post', null, 'bob.txt');
        insert into replies values (1, 1, ${bob.id}, 'his reply'), (2, 2, ${ann.id}, 'her reply'), (3, 1, ${ann.id}, 'her own');
        insert into messages values (1, ${ann.id}, ${bob.id}, 'hello'), (2, ${bob.id}, ${bob.id}, 'his note');`);
      const { id, path } = await club.exportLink(ann.asked);
      const zip = unzipped((await club.api.anonymous.get(path)).bytes);
      const rows = (name: string) => JSON.parse(zip[`json/${name}.json`]);
      assert.deepEqual(rows('db/users'), [
        { id: ann.id, email: ann.email, name: `Name ${ann.id}`, card: '•••1234', seen: '2999-01-01' },
      ]);
      assert.deepEqual(
        rows('db/posts').map(({ id, editor_id }) => [id, editor_id]),
        [[1, null]],
      );
      assert.deepEqual(
        rows('db/replies')
          .map(({ id }) => id)
          .sort(),
        [2, 3],
      );
      assert.deepEqual(rows('db/messages'), [{ id: 1, sender: ann.id, recipient: null, body: 'hello' }]);
      assert.equal(rows('mailing/newsletter').length, 1);
      assert.match(zip['csv/db/posts.csv'], /"'=1\+1"/);
      assert.equal(zip['files/media/ann.txt'], 'her photo');
      assert.doesNotMatch(Object.values(zip).join(), /his (post|reply|note|photo)|hash-/);
      const history = await club.temporal.workflow.getHandle(id).fetchHistory();
      const inputs = history.events![0].workflowExecutionStartedEventAttributes!.input!.payloads!;
      assert.deepEqual(Object.keys(JSON.parse(Buffer.from(inputs[0].data!).toString())), ['id', 'expiresAt']);
      assert.equal((await club.api.anonymous.get(`${path.slice(0, -1)}x`)).status, 404);
    });

    it("is erased with the person, and another's is not", async () => {
      const [ann, bob] = [await club.addUser(), await club.addUser()];
      const [hers, his] = [await club.exportLink(ann.asked), await club.exportLink(bob.asked)];
      assert.equal((await club.erase('user', { email: ann.email })).state, 'completed');
      assert.equal((await club.api.anonymous.get(hers.path)).status, 410);
      assert.deepEqual(await club.ledger.vault.names(hers.id), []);
      assert.equal((await club.api.anonymous.get(his.path)).status, 200);
    });

    it('is destroyed when it expires', async () => {
      club.writeMap(clubMap({ exports: { keptFor: '1s' } }));
      const { id } = (await club.officer.post('/v1/exports', (await club.addUser()).asked)).body;
      await eventually(async () => (await club.ledger.vault.names(id)).length === 0);
      assert.equal((await club.officer.post(`/v1/exports/${id}/link`)).status, 400);
    });
  });

  describe('rectification', () => {
    it('changes every tied copy and no other, and audits no value', async () => {
      const [ann, bob] = [await club.addUser(), await club.addUser()];
      await club.sql(`
        insert into posts (id, user_id, editor_id, signed) values (11, ${ann.id}, null, 'Old'), (12, ${bob.id}, ${ann.id}, 'Old');
        insert into invites values (1, '{"to": ["${ann.email}", "${bob.email}"], "n": 1}');`);
      const before = await snapshot(club.url);
      const set = { email: 'fresh@example.com', name: "Zoë O'Neil" };
      const { body } = await club.officer.post('/v1/rectifications', { ...ann.asked, set });
      assert.equal(body.state, 'completed', JSON.stringify(body));
      const changed = changes(before, await snapshot(club.url));
      const ids = Object.entries(changed).map(([table, { added }]) => [table, added.map(({ id }) => Number(id))]);
      assert.deepEqual(ids.sort(), [
        ['invites', [1]],
        ['posts', [11]],
        ['users', [ann.id]],
      ]);
      assert.deepEqual(await club.sql('select guests::text from invites'), [
        { guests: `{"n": 1, "to": ["${set.email}", "${bob.email}"]}` },
      ]);
      assert.deepEqual(await club.sql('select signed from posts where id = 11'), [{ signed: set.name }]);
      assert.equal((await query(club.mailingUrl, `select 1 from newsletter where address = '${set.email}'`)).length, 1);
      const audit = await club.auditText();
      assert.match(audit, /rectified/);
      assert.doesNotMatch(audit, /fresh@|Neil|example\.com/);
    });

    it('leaves nothing of theirs under the old identifier', async () => {
      const ann = await club.addUser();
      await club.officer.post('/v1/consents/record', { ...ann.asked, purpose: 'ads' });
      await club.officer.post('/v1/rectifications', { ...ann.asked, set: { email: 'right@example.com' } });
      const stateOf = async (email: string) =>
        (await club.officer.post('/v1/consents/check', { subject: 'user', identifiers: { email }, purpose: 'ads' }))
          .body.state;
      assert.deepEqual([await stateOf(ann.email), await stateOf('right@example.com')], ['none', 'given']);
    });

    it('refuses a taken identifier, a key, a misfit, an unknown field and a held person, and changes nothing', async () => {
      const [ann, bob] = [await club.addUser(), await club.addUser()];
      await club.operations.hold('user', bob.asked.identifiers, { by: 'counsel', reason: 'case' });
      const before = await snapshot(club.url);
      for (const [who, set, code] of [
        [ann, { name: 'Fine', email: bob.email.toUpperCase() }, 'identifier_taken'],
        [ann, { id: '9999' }, 'key_column'],
        [ann, { name: 'x'.repeat(31) }, 'bad_value'],
        [ann, { password: 'x' }, 'invalid'],
        [bob, { name: 'x' }, 'held'],
      ] as const) {
        const { body } = await club.officer.post('/v1/rectifications', { ...who.asked, set });
        assert.equal(body.problems?.[0].code ?? body.code, code);
      }
      assert.deepEqual(changes(before, await snapshot(club.url)), {});
    });
  });

  describe('consent', () => {
    it('is recorded, checked by version, and withdrawn by an erasure', async () => {
      const [ann, bob] = [await club.addUser(), await club.addUser()];
      const { consent } = club.client;
      const byEmail = { subject: 'user', identifiers: { email: ann.email } };
      assert.equal((await consent.check({ ...ann.asked, purpose: 'news' })).state, 'none');
      await consent.record({ ...byEmail, purpose: 'news', version: '1' });
      assert.equal((await consent.check({ ...ann.asked, purpose: 'news' })).state, 'outdated');
      for (const { asked } of [ann, bob])
        assert.equal((await club.officer.post('/v1/consents/record', { ...asked, purpose: 'ads' })).body.granted, true);
      await assert.rejects(consent.check({ ...ann.asked, purpose: 'new' }), /no such purpose/);
      assert.equal((await club.erase('user', ann.asked.identifiers)).state, 'completed');
      const events = (await consent.history(byEmail)).map(({ purpose, action }) => `${purpose} ${action}`);
      assert.deepEqual(events, ['news given', 'ads given', 'news withdrawn', 'ads withdrawn']);
      assert.equal((await consent.check({ ...bob.asked, purpose: 'ads' })).granted, true);
    });

    it("withdrawn, erases only from its purpose's stores", async () => {
      const ann = await club.addUser();
      for (const purpose of ['news', 'ads']) await club.officer.post('/v1/consents/record', { ...ann.asked, purpose });
      const [before, mailing] = [await snapshot(club.url), await snapshot(club.mailingUrl)];
      const { body } = await club.officer.post('/v1/consents/withdraw', { ...ann.asked, purpose: 'news' });
      const status = await club.client.wait(body.request);
      assert.equal(status.state, 'completed', JSON.stringify(status));
      assert.deepEqual(changes(before, await snapshot(club.url)), {});
      const { removed } = changes(mailing, await snapshot(club.mailingUrl)).newsletter;
      assert.deepEqual(
        removed.map(({ address }) => address.trim().toLowerCase()),
        [ann.email],
      );
      const { stores, notCovered } = await club.certificate(body.request);
      assert.deepEqual(
        stores.map(({ store }) => store),
        ['mailing'],
      );
      assert.ok(notCovered.some(({ code, store }) => code === 'outside_purpose' && store === 'db'));
      assert.equal(
        (await club.officer.post('/v1/consents/check', { ...ann.asked, purpose: 'ads' })).body.granted,
        true,
      );
    });

    it('cannot be set to erase the whole person', async () => {
      club.writeMap(clubMap({ consent: { news: { version: 1, erases: ['db'] } } }));
      await assert.rejects(
        club.site.use(async () => {}),
        /would erase the whole person/,
      );
    });
  });

  describe('classification', () => {
    it('reports a restricted column in the clear, and lists it in the inventory', async () => {
      await club.addUser();
      const { warnings } = await club.site.use(({ map, stores }) => checkMap(map, stores));
      assert.deepEqual(
        warnings.filter(({ code }) => code === 'unencrypted_column').map(({ column }) => column),
        ['card'],
      );
      const { items } = (await club.officer.get('/v1/inventory')).body;
      const users = items.find(({ table }) => table === 'users');
      assert.deepEqual([users.subjects, users.erasure], [['user'], 'Deleted']);
      assert.deepEqual(users.columns.at(-1), { name: 'card', class: 'restricted', mask: 'card' });
      assert.match((await club.officer.get('/v1/inventory.csv')).text, /card \(restricted\)/);
    });

    it('is suggested from the names of columns', async () => {
      const { tables } = await club.site.use(async ({ stores }) => (await stores.rows('db')).schema());
      assert.deepEqual(dataOf(columnEntries(tables.get('users')!)[0]), {
        email: { class: 'confidential', mask: 'email' },
        name: { class: 'confidential', mask: 'name' },
        password: { class: 'restricted', secret: true },
      });
    });

    it('never reveals a restricted identifier', async () => {
      const map: any = clubMap();
      map.stores.db.tables.users.columns.email = { class: 'restricted', mask: 'email' };
      club.writeMap(map);
      const ann = await club.addUser();
      const { id } = await club.operations.request(ann.asked);
      await club.until(id, 'grace');
      const { body } = await club.officer.post(`/v1/erasures/${id}/reveal`, { reason: 'a call' });
      assert.deepEqual(body.identifiers, { id: [String(ann.id)], email: ['p•••@•••.com'] });
    });

    it('tells ciphertext from text, and TLS from none', () => {
      const bytes = Buffer.from('9f86d081884c7d659a2feaa0c55ad015a3bf4f1b2b0b822cd15d6c15b0f00a08', 'hex');
      const secret = [bytes.toString('base64'), `\\x${bytes.toString('hex')}`, `$2b$10$${'aB3'.repeat(17)}`];
      const plain = ['4242424242424242', 'Ann Example', 'DE89370400440532013000', btoa('only encoded, not encrypted')];
      assert.deepEqual([...secret, ...plain].filter(looksEncrypted), secret);
      const open = [
        'postgres://u:p@db.example/x',
        'mysql://db.example/x?ssl-mode=preferred',
        'redis://cache',
        'http://s3.example',
      ];
      const safe = [
        'postgres://db.example/x?sslmode=require',
        'postgres://u:p@127.0.0.1:5432/x',
        'rediss://cache',
        'mongodb+srv://m.example/x',
      ];
      assert.deepEqual(
        [...open, ...safe].filter((url) => tlsRemedy(url, {})),
        open,
      );
    });
  });
});
