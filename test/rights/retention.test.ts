import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { checkMap } from '../../src/map/check/check-map.js';
import { syncRules } from '../../src/rights/retention/schedules.js';
import { verifySigned } from '../../src/verify-certificate.js';
import { retentionWorkflowId } from '../../src/workflows/rights/contract.js';
import { startMailbox } from '../servers/smtp.js';
import { spawnEfface } from '../support/cli.js';
import { eventually } from '../support/eventually.js';
import { changes, snapshot } from '../support/snapshot.js';
import { type Club, clubMap, useClub } from './club.js';

const POSTS = { store: 'db', table: 'posts', after: '1y', from: 'made', maxPercent: 100, archive: { store: 'cold' } };

describe('retention', () => {
  let club: Club;
  useClub((opened) => (club = opened));
  afterEach(() => club?.sql('delete from replies; delete from posts; delete from visits'));

  const setRule = (rule: object) => club.writeMap(clubMap({ retention: { old: rule } }));
  const run = (terms = {}) => club.ran(terms);
  const archived = async (summary) =>
    (await club.archived(summary))
      .map((one) => (one.row ? `${one.table} ${one.row.id}` : `${one.file} ${atob(one.base64)}`))
      .sort();
  const ageNotices = (days: number) =>
    club.ledger.prisma.$executeRaw`UPDATE retention_runs SET noticed_at = noticed_at - ${days} * interval '1 day'`;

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
  });

  it('goes on when its worker is killed half-way, and archives each row once', async function () {
    // It may have to build the CLI.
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
    const { id } = await club.startRun();
    // The second batch is archived and its replies are gone, but its posts are not.
    await eventually(async () => (await club.sql('select 1 from replies where id = 1700')).length === 0);
    await doomed.stop('SIGKILL');
    assert.equal((await club.sql('select 1 from posts where id in (1700, 2200)')).length, 2);
    await club.sql('delete from gate');
    // Temporal would give the attempt up by itself, after half a minute without a heartbeat.
    const workflowId = retentionWorkflowId(club.taskQueue, 'old');
    const { events } = await club.temporal.workflow.getHandle(workflowId).fetchHistory();
    const { activityId, heartbeatTimeout } = events!.find((event) => event.activityTaskScheduledEventAttributes)!
      .activityTaskScheduledEventAttributes!;
    assert.equal(Number(heartbeatTimeout!.seconds), 30);
    await club.temporal.activity.fail({ workflowId, activityId: activityId! }, new Error('Its worker is dead'));
    // It would also offer the next task to the dead worker for ten seconds.
    await club.temporal.workflowService.resetStickyTaskQueue({ namespace: club.namespace, execution: { workflowId } });
    await club.startWorker();
    const done = await club.ended(id);
    assert.deepEqual([done.state, done.counts], ['completed', { archived: 2400, deleted: 2400 }], JSON.stringify(done));
    const all = Array.from({ length: 1200 }, (_, at) => [`posts ${1001 + at}`, `replies ${1001 + at}`]);
    assert.deepEqual(await archived(done), all.flat().sort());
    assert.deepEqual(await club.sql('select id from posts'), []);
    await club.sql('drop trigger stall on posts; drop table gate');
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
    const notice = { before: '30d', smtp: mailbox.url, from: 'privacy@example.com', to: 'team@example.com' };
    setRule({ subject: 'user', after: '1y', from: 'seen', maxPercent: 100, notice });
    assert.deepEqual((await run()).counts, { noticed: 1 });
    assert.deepEqual((await run()).counts, {});
    assert.deepEqual(
      mailbox.received.map(({ recipients }) => recipients),
      [[idle.email], ['team@example.com']],
    );
    assert.match(mailbox.received[1].text!, /request the erasure of up to 1 inactive subject of the kind user/);
    await ageNotices(31);
    assert.deepEqual((await run()).counts, { requested: 1 });
    await eventually(async () =>
      (await club.operations.list({ state: 'grace' })).items.some(
        ({ requestedBy }) => requestedBy === 'retention rule old',
      ),
    );
    assert.equal((await run()).due, 0);
  });

  it('tells the team once of what falls due, and erases each row only when its notice is old enough', async () => {
    const mailbox = await startMailbox();
    const age = (days: number) => `now() - interval '1 year' + interval '${days} days'`;
    await club.sql(`insert into posts (id, made) values (51, ${age(-9)}), (52, ${age(20)}), (53, ${age(40)})`);
    const left = async () => (await club.sql('select id from posts order by id')).map(({ id }) => id);
    const notice = { before: '30d', smtp: mailbox.url, from: 'privacy@example.com', to: ['team@example.com'] };
    setRule({ ...POSTS, archive: undefined, notice });
    assert.deepEqual([(await run({ dryRun: true })).counts, mailbox.received], [{ noticed: 2 }, []]);

    mailbox.refuses.set('team@example.com', 550);
    assert.equal((await run()).problems[0].code, 'recipient_refused');
    mailbox.refuses.clear();
    await ageNotices(31);
    assert.deepEqual((await run()).counts, { noticed: 2 });
    await ageNotices(29);
    assert.deepEqual([(await run()).counts, await left()], [{}, [51, 52, 53]]);
    assert.deepEqual(
      mailbox.received.map(({ recipients }) => recipients),
      [['team@example.com']],
    );
    const day = new Date(Date.now() + 30 * 86_400_000).toISOString().slice(0, 10);
    assert.match(
      mailbox.received[0].text!,
      new RegExp(`up to 2 rows of db.posts, with what they own, on or after ${day}`),
    );

    await ageNotices(2);
    setRule({ ...POSTS, archive: undefined, notice, after: '11mo' });
    assert.deepEqual([(await run()).counts, await left()], [{ noticed: 3 }, [51, 52, 53]]);
    setRule({ ...POSTS, archive: undefined, notice });
    assert.deepEqual([(await run()).counts, await left()], [{ deleted: 1 }, [52, 53]]);

    setRule({ ...POSTS, notice: { ...notice, smtp: mailbox.url.replace('p%40ss', 'wrong') } });
    const { problems } = await club.site.use(({ map, stores }) => checkMap(map, stores));
    assert.match(problems.map(({ message }) => message).join(), /retention\.old\.notice: The mail server refused us/);
  });

  it('has a Schedule for as long as the map has the rule, whose runs keep to the window', async () => {
    await club.sql("insert into posts (id, made) values (61, '2001-01-01')");
    const inHours = (hours: number) => new Date(Date.now() + hours * 3_600_000).toISOString().slice(11, 16);
    const setWindow = (from: number) =>
      club.writeMap(
        clubMap({
          retention: { old: { ...POSTS, every: '300d' } },
          policy: { window: { from: inHours(from), to: inHours(3) } },
        }),
      );
    setWindow(2);
    const [{ schedule }] = await club.site.use(({ map }) => syncRules(club.client, map));
    const handle = club.temporal.schedule.getHandle(schedule);
    await handle.trigger();
    const waiting = await eventually(async () => {
      const [latest] = (await club.officer.get('/v1/retention/runs')).body.items;
      return latest.by === 'schedule' && latest.problems.length > 0 && latest;
    });
    assert.deepEqual([waiting.state, waiting.problems[0].code], ['running', 'outside_window']);
    assert.deepEqual(await club.sql('select id from posts'), [{ id: 61 }]);
    setWindow(-1);
    const done = await run();
    assert.deepEqual([done.id, done.state, done.problems], [waiting.id, 'completed', []]);
    assert.deepEqual(await club.sql('select id from posts'), []);
    club.writeMap(clubMap());
    await club.site.use(({ map }) => syncRules(club.client, map, 'old'));
    await assert.rejects(handle.describe(), { name: 'ScheduleNotFoundError' });
  });
});
