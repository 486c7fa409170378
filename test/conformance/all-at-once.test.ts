import assert from 'node:assert/strict';
import { checkServices } from '../../src/cli/check-services.js';
import type { Fixture } from '../../src/conformance/index.js';
import { Site } from '../../src/engine/site.js';
import { checkMap } from '../../src/map/check/check-map.js';
import { parseMap } from '../../src/map/load.js';
import { serviceActivities } from '../../src/service.js';
import { postgres } from '../servers/postgres.js';
import { startServiceWorker } from '../service/workers.js';
import { type Efface, startEfface } from '../support/efface.js';
import { eventually } from '../support/eventually.js';
import { query } from '../support/sql.js';
import { everyStore } from './fixtures/index.js';

const ITEMS = ['first', 'second'];

describe('every store in one map', () => {
  const fixtures: Record<string, Fixture> = {};
  let efface: Efface;
  let people: string;
  let stopService;
  const each = <Result>(pick: (fixture: Fixture) => Result) =>
    Object.fromEntries(Object.entries(fixtures).map(([name, fixture]) => [name, pick(fixture)]));
  const mapOf = (stores: object) => ({
    version: 1,
    subjects: { person: { store: 'people', table: 'person', identifiers: { id: 'id', email: 'email' } } },
    stores: { people: { type: 'postgres', url: people, tables: { person: { erase: 'delete' } } }, ...stores },
  });

  async function problemsWith(stores: object) {
    const site = new Site(parseMap(JSON.stringify(mapOf(stores)), efface.mapFile));
    const reports = await Promise.all([checkMap(site.map, site.stores), checkServices(site.map, efface.variables)]);
    await site.close();
    // A server of the user's own may hold other things.
    return reports.flatMap(({ problems }) => problems).filter(({ code }) => code !== 'undecided_table');
  }

  before(async function () {
    for (const [name, prepare] of Object.entries(everyStore)) fixtures[name] = await (await prepare(this))();
    people = await (await postgres(this)).createDatabase();
    await query(
      people,
      "create table person (id text primary key, email text); insert into person values ('1', 'ann@example.org'), ('10', 'joann@example.org')",
    );
    await Promise.all(Object.values(fixtures).flatMap((fixture) => ['1', '10'].map((id) => fixture.put(id, ITEMS))));
    efface = await startEfface(this, { map: mapOf(each(({ store }) => store)) });
    const { service } = fixtures.service as any;
    stopService = await startServiceWorker(efface, service.taskQueue, serviceActivities(service));
  });
  after(async () => {
    await stopService?.();
    await efface?.stop();
    await Promise.all(Object.values(fixtures).map((fixture) => fixture.close?.()));
  });

  it('passes check, which names each store once it is down or lacks a right', async () => {
    await eventually(async () => assert.deepEqual(await problemsWith(each(({ store }) => store)), []), {
      everyMs: 1000,
    });
    const problems = await problemsWith(each(({ faulty }) => Object.values(faulty).at(-1)));
    assert.deepEqual([...new Set(problems.map(({ store }) => store))].sort(), Object.keys(fixtures).sort());
    assert.doesNotMatch(JSON.stringify(problems), /reader-password|test-password|nobody:wrong/);
  });

  it('has a person erased from all of them by one request, with the right outcome for each', async () => {
    const request = {
      subject: 'person',
      identifiers: { email: 'ann@example.org' },
      grace: '0',
      requestedBy: 'support',
    };
    const { id } = await efface.operations.request(request);
    // Deleting a cloud resource always waits for a second person.
    await efface.until(id, 'awaiting_approval');
    await efface.client.approve(id, { by: 'officer' });
    const { state, problems } = await efface.client.wait(id);
    assert.deepEqual([state, problems], ['completed', []]);
    for (const [name, { read }] of Object.entries(fixtures)) {
      assert.deepEqual([await read('1'), (await read('10')).sort()], [[], ITEMS], name);
    }
    assert.deepEqual(await query(people, 'select id from person'), [{ id: '10' }]);
    const { stores, final, sweep } = await efface.certificate(id);
    assert.deepEqual(Object.fromEntries(stores.map(({ store, outcome }) => [store, outcome])), {
      people: 'erased',
      ...each(({ outcome }) => outcome ?? 'erased'),
    });
    for (const { store, counts } of stores)
      assert.ok(Object.values(counts).includes(store === 'people' ? 1 : ITEMS.length), store);
    assert.deepEqual([final, sweep], [true, 'clean']);
  });
});
