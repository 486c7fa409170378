import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { readArchive } from '../../src/rights/retention/archive.js';
import { syncRules } from '../../src/rights/retention/schedules.js';
import { verifySigned } from '../../src/verify-certificate.js';
import { startMailbox } from '../servers/smtp.js';
import { spawnEfface } from '../support/cli.js';
import { eventually } from '../support/eventually.js';
import { changes, snapshot } from '../support/snapshot.js';
import { type Club, clubMap, openClub } from './club.js';

const POSTS = { store: 'db', table: 'posts', after: '1y', from: 'made', maxPercent: 100, archive: { store: 'cold' } };

describe('retention', () => {
  let club: Club;
  before(async function () {
    club = await openClub(this);
  });
  after(() => club?.stop());

  const setRule = (rule: object) => club.writeMap(clubMap({ retention: { old: rule } }));
  const ended = (id: string) =>
    eventually(async () => {
      const { body } = await club.officer.get(`/v1/retention/runs/${id}`);
      return body.state !== 'running' && body;
    });
  function start(terms = {}) {
    // The run before may have ended in the ledger and not yet in Temporal.
    return eventually(async () => {
      const { status, body } = await club.officer.post('/v1/retention/runs', { rule: 'old', ...terms });
      if (status !== 202) throw new Error(body.detail);
      return body;
    });
  }
  const run = async (terms = {}) => ended((await start(terms)).id);
  const archived = (summary) =>
    club.site.use(async (site) => {
      const names: string[] = [];
      for await (const one of readArchive(site, club.ledger, summary))
        names.push('row' in one ? `${one.table} ${one.row.id}` : `${one.file} ${atob(one.base64)}`);
      return names.sort();
    });

  it('archives and deletes old rows with what they own, spares the held, and lets a later erasure reach the archive', async () => {
    const [ann, bob, held] = [await club.addUser(), await club.addUser(), await club.addUser()];
    const photo = club.putFile('old.txt', 'picture');
    await club.sql(`
      insert into posts (id, user_id, body, photo, made) values (1, ${ann.id}, 'private words', 'old.txt', '2001-01-01'),
        (2, ${bob.id}, '', null, '2001-01-01'), (3, ${held.id}, '', null, '2001-01-01'), (4, ${bob.id}, '', null, '2001-01-01'),
        (5, ${ann.id}, '', null, now()), (6, ${ann.id}, '', null, null);
      insert into replies values (1, 2, ${bob.id}, ''), (2, 4, ${held.id}, '');`);
    const hold = await club.operations.hold('user', held.asked.identifiers, { by: 'counsel', reason: 'case' });
    const before = await snapshot(club.url);
    setRule({ ...POSTS, maxPercent: 50 });
    const dry = await run({ dryRun: true });
    assert.deepEqual(dry.counts, { undated: 1, held: 2, deleted: 3 }, JSON.stringify(dry));
    const asks = await run();
    assert.deepEqual([asks.state, asks.toConfirm], ['needs_confirmation', 4]);
    assert.deepEqual(changes(before, await snapshot(club.url)), {});

    const done = await run({ allow: 4 });
    assert.equal(done.state, 'completed', JSON.stringify(done));
    const gone = Object.entries(changes(before, await snapshot(club.url))).map(([table, { removed }]) => [
      table,
      removed.map(({ id }) => Number(id)).sort(),
    ]);
    assert.deepEqual(gone.sort(), [
      ['posts', [1, 2]],
      ['replies', [1]],
    ]);
    assert.equal(existsSync(photo), false);
    assert.deepEqual(await archived(done), ['old.txt picture', 'posts 1', 'posts 2', 'replies 1']);
    const folder = join(club.folder, 'cold', done.archive.prefix);
    assert.doesNotMatch(readFileSync(join(folder, readdirSync(folder)[0]), 'utf8'), /private words|posts/);
    const { text } = await club.officer.get(`/v1/retention/runs/${done.id}/report`);
    const report: any = await verifySigned(text, club.ledger.keys.publicKeys(), 'efface-report');
    assert.deepEqual([report.valid, report.payload.counts], [true, done.counts]);

    assert.equal((await club.erase('user', { email: ann.email })).state, 'completed');
    assert.deepEqual(await archived(done), ['posts 2', 'replies 1']);
    await club.operations.release(hold.id, 'counsel');
    await club.sql('delete from replies; delete from posts');
  });

  it('goes on when its worker is killed half-way, and archives each row once', async function () {
    // It builds the CLI, and waits for Temporal to miss the dead worker's heartbeat.
    this.timeout(300_000);
    const { id: owner } = await club.addUser();
    await club.sql(`
      insert into posts (id, user_id, made) select n, ${owner}, '2001-01-01' from generate_series(1001, 2200) n;
      insert into replies select n, n, ${owner}, '' from generate_series(1001, 2200) n;
      create table gate (); insert into gate default values;
      create function stall() returns trigger language plpgsql as $$ begin
        while old.id = 1700 and exists (select from gate) loop perform pg_sleep(0.1); end loop; return old; end $$;
      create trigger stall before delete on posts for each row execute function stall();`);
    setRule(POSTS);
    await club.workers.at(-1)!.stop();
    const doomed = spawnEfface(['worker'], { cwd: club.folder, env: club.variables });
    const { id } = await start();
    // The second batch is archived and its replies are gone, but its posts are not.
    await eventually(async () => (await club.sql('select 1 from replies where id = 1700')).length === 0);
    await doomed.stop('SIGKILL');
    assert.equal((await club.sql('select 1 from posts where id in (1700, 2200)')).length, 2);
    await club.sql('delete from gate');
    await club.startWorker();
    const done = await ended(id);
    assert.deepEqual([done.state, done.counts], ['completed', { archived: 2400, deleted: 2400 }], JSON.stringify(done));
    const all = Array.from({ length: 1200 }, (_, at) => [`posts ${1001 + at}`, `replies ${1001 + at}`]);
    assert.deepEqual(await archived(done), all.flat().sort());
    assert.deepEqual(await club.sql('select id from posts'), []);
  });

  it('waits when a batch is refused, and goes on with it when run again', async () => {
    await club.sql(`
      insert into posts (id, made) values (3000, '2001-01-01');
      create function refuse() returns trigger language plpgsql as $$ begin raise exception 'No'; end $$;
      create trigger refuse before delete on posts for each row execute function refuse();`);
    setRule(POSTS);
    const blocked = await run();
    assert.equal(blocked.state, 'blocked');
    await club.sql('drop trigger refuse on posts');
    const done = await run();
    assert.deepEqual([done.id, done.state, await archived(done)], [blocked.id, 'completed', ['posts 3000']]);
  });

  it('leaves a row that owns one which the law still keeps', async () => {
    await club.sql(`
      insert into posts (id, made) values (41, '2001-01-01'), (42, '2001-01-01');
      insert into visits values (41, null, now()), (42, null, '2001-01-01');`);
    const map: any = clubMap({ retention: { old: POSTS } });
    const retain = { for: '10y', from: 'made', basis: 'Law' };
    map.stores.db.tables.visits = { ownedBy: [{ column: 'id', table: 'posts' }], erase: 'delete', retain };
    club.writeMap(map);
    assert.deepEqual((await run()).counts, { retained: 1, archived: 2, deleted: 2 });
    assert.deepEqual(await club.sql('select id from posts union all select id from visits'), [{ id: 41 }, { id: 41 }]);
    await club.sql('delete from posts; delete from visits');
  });

  it('anonymises a row once', async () => {
    await club.sql("insert into visits values (1, '10.0.0.1', '2001-01-01'), (2, '10.0.0.2', now())");
    setRule({ ...POSTS, table: 'visits', archive: undefined });
    assert.deepEqual((await run()).counts, { anonymized: 1 });
    assert.deepEqual(await club.sql("select id from visits where ip like '10.0.%'"), [{ id: 2 }]);
    assert.equal((await run()).due, 0);
  });

  it('tells an inactive subject, and requests their erasure only once the notice is old enough', async () => {
    const mailbox = await startMailbox();
    const idle = await club.addUser('2001-01-01');
    const notice = { before: '30d', smtp: mailbox.url, from: 'privacy@example.com' };
    setRule({ subject: 'user', after: '1y', from: 'seen', maxPercent: 100, notice });
    assert.deepEqual((await run()).counts, { noticed: 1 });
    assert.deepEqual((await run()).counts, {});
    assert.deepEqual(
      mailbox.received.map(({ recipients }) => recipients),
      [[idle.email]],
    );
    await club.ledger.prisma.$executeRaw`UPDATE retention_runs SET noticed_at = noticed_at - interval '31 days'`;
    assert.deepEqual((await run()).counts, { requested: 1 });
    const [request] = await eventually(async () => {
      const { items } = await club.operations.list({ state: 'grace' });
      return items.length > 0 && items;
    });
    assert.equal(request.requestedBy, 'retention rule old');
    assert.equal((await run()).due, 0);
  });

  it('has a Schedule for as long as the map has the rule', async () => {
    setRule({ ...POSTS, every: '300d' });
    const [{ schedule }] = await club.site.use(({ map }) => syncRules(club.client, map));
    const handle = club.temporal.schedule.getHandle(schedule);
    await handle.trigger();
    await eventually(async () => {
      const [latest] = (await club.officer.get('/v1/retention/runs')).body.items;
      return latest.by === 'schedule' && latest.state === 'completed';
    });
    club.writeMap(clubMap());
    await club.site.use(({ map }) => syncRules(club.client, map, 'old'));
    await assert.rejects(handle.describe(), { name: 'ScheduleNotFoundError' });
  });
});
