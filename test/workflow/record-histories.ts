import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { followUpId } from '../../src/workflows/messages.js';
import { dump } from '../backup/backups.js';
import { stub } from '../processors/stub.js';
import { type Club, clubMap, useClub } from '../rights/club.js';
import { freePort } from '../servers/kit.js';
import { startApi } from '../support/api.js';
import { eventually } from '../support/eventually.js';
import { allowLoopback } from '../webhooks/loopback.js';
import { saveHistory } from './save-history.js';
import { openShop, type Shop, shopMap } from './shop.js';

// Run once for each release: npx mocha test/workflow/record-histories.ts.

describe('recording the histories of requests', () => {
  let shop: Shop;
  allowLoopback();
  before(async function () {
    shop = await openShop(this);
  });
  after(() => shop?.stop());

  function record(
    name: string,
    map: Parameters<typeof shopMap>[0],
    story: (user: { id: number; email: string }) => Promise<string>,
  ) {
    saveHistory(
      name,
      () => shop.temporal,
      async () => {
        shop.writeMap(shopMap(map));
        return story(await shop.addUser());
      },
    );
  }
  const reach = async (id: string, state: Parameters<Shop['until']>[1]) => (await shop.until(id, state)).id;

  record('completed-after-grace', {}, async ({ id }) =>
    reach(await shop.request({ id }, { grace: '2s' }), 'completed'),
  );
  record('asleep-in-grace', {}, async ({ id }) => reach(await shop.request({ id }), 'grace'));

  record('cancelled', {}, async ({ id }) => {
    const request = await reach(await shop.request({ id }), 'grace');
    await shop.temporal.workflow.getHandle(request).cancel();
    return reach(request, 'cancelled');
  });

  record('duplicate', {}, async ({ id, email }) => {
    await reach(await shop.request({ id }), 'grace');
    return reach(await shop.request({ email }), 'duplicate');
  });

  record('approved-extended-expedited-held', { policy: { approval: 'required' } }, async ({ id }) => {
    const hold = await shop.operations.hold('user', { id: String(id) }, { by: 'counsel', reason: 'Case 1' });
    const request = await reach(await shop.request({ id }), 'awaiting_approval');
    await shop.client.approve(request, { by: 'officer' });
    await shop.client.extend(await reach(request, 'grace'), { reason: 'Complex' });
    await shop.client.expedite(request);
    await reach(request, 'held');
    await shop.operations.release(hold.id, 'counsel');
    return reach(request, 'completed');
  });

  record('blocked-retried-waived', {}, async ({ id, email }) => {
    await shop.sql(`create table log as select '${email}'::text as line`);
    const request = await reach(await shop.request({ id }, { grace: '0' }), 'blocked');
    await shop.client.retry(request);
    await shop.client.waive(await reach(request, 'blocked'), { by: 'officer', reason: 'It rotates' });
    return reach(request, 'completed');
  });

  record('store-down-and-waived', {}, async ({ id }) => {
    const cache = { type: 'redis', url: `redis://127.0.0.1:${await freePort()}`, keys: ['user:{user.id}'] };
    shop.writeMap(shopMap({ stores: { cache } }));
    const request = await reach(await shop.request({ id }, { grace: '0' }), ({ problems }) => problems.length > 0);
    await shop.client.waive(request, { by: 'officer', reason: 'Retired', store: 'cache' });
    return reach(request, 'completed');
  });

  record(
    'attested',
    { stores: { archive: { type: 'manual', role: 'records', send: ['user.email'] } } },
    async ({ id }) => {
      const request = await reach(await shop.request({ id }, { grace: '0' }), 'awaiting_others');
      await shop.until(request, ({ stores }) => stores.archive.state === 'waiting');
      await shop.operations.attest(request, 'archive', 'officer');
      return reach(request, 'completed');
    },
  );

  record('webhook-delivery-asleep', {}, async () => {
    const [api, receiver] = [await startApi(shop), await stub(() => ({ status: 500 }))];
    const admin = await api.token('admin');
    const path = `/v1/webhooks/${(await admin.post('/v1/webhooks', { url: receiver.url, events: ['webhook.test'] })).body.id}`;
    await admin.post(`${path}/test`);
    await eventually(async () => (await admin.get(`${path}/deliveries`)).body.items[0].attempts.length > 1);
    await api.stop();
    for await (const { workflowId } of shop.temporal.workflow.list({ query: 'WorkflowType = "webhookDelivery"' }))
      return workflowId;
  });

  record('follow-up', { policy: { recheck: ['2s'] } }, async ({ id }) =>
    followUpId(
      await reach(
        await shop.request({ id }, { grace: '0' }),
        ({ revision, state }) => revision === 2 && state === 'completed',
      ),
    ),
  );
});

describe('recording the histories of backups and the other rights', () => {
  let club: Club;
  useClub((opened) => (club = opened));

  function record(name: string, type: string, story: (user: Awaited<ReturnType<Club['addUser']>>) => Promise<unknown>) {
    saveHistory(
      name,
      () => club.temporal,
      async () => {
        await story(await club.addUser());
        return eventually(async () => {
          for await (const { workflowId } of club.temporal.workflow.list({ query: `WorkflowType = "${type}"` }))
            return workflowId;
        });
      },
    );
  }

  record('export-asleep', 'dataExport', ({ asked }) => club.exported(asked));
  record('rectified', 'rectification', ({ asked }) => club.rectified(asked, { name: 'Another Name' }));

  record('retention-run', 'retentionRun', async () => {
    const old = {
      store: 'db',
      table: 'visits',
      from: 'made',
      after: '1y',
      maxPercent: 100,
      archive: { store: 'cold' },
    };
    club.writeMap(clubMap({ retention: { old } }));
    await club.sql("insert into visits values (1, '192.0.2.1', '2001-01-01')");
    await club.ran();
  });

  record('backup-pass', 'backupPass', async ({ id }) => {
    const map = clubMap();
    const place = { type: 'folder', path: '.' };
    const nightly = { type: 'backup', of: 'db', in: place, match: '*.sql', method: 'rewrite', gather: '1s' };
    club.writeMap({ ...map, stores: { ...map.stores, nightly } });
    writeFileSync(join(club.folder, 'club.sql'), dump(undefined, club.url));
    await club.until((await club.erase('user', { id })).id, 'completed');
  });
});
