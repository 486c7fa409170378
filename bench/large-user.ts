import assert from 'node:assert/strict';
import { ListObjectsV2Command, PutObjectCommand } from '@aws-sdk/client-s3';
import { forEachAtOnce } from '../src/stores/objects/streams.js';
import { s3 } from '../test/servers/s3.js';
import { objectKeysOf, rowByRow, setBased, setBasedWithObjects } from './baselines.js';
import { medians, percentile, report, timed } from './measure.js';
import type { Deployed, Rig } from './rig.js';
import { type Action, LARGE_ROWS } from './shop.js';

/** Times one contender on a large user of its own, and checks its work. */
function onLargeUser({ shop }: Rig, erase: (user: number) => Promise<unknown>, action: Action = 'delete', times = 1) {
  return async () => {
    const user = await shop.addLarge(times);
    const milliseconds = await timed(() => erase(user));
    await shop.assertErased([user], action);
    return milliseconds;
  };
}

export function onSmallUser({ shop }: Rig, efface: Deployed) {
  return async () => {
    const [user] = await shop.addSmall();
    return timed(() => efface.erase(user));
  };
}

export async function whole(rig: Rig, runs: number) {
  const { client, endpoint, createBucket } = await s3();
  const Bucket = await createBucket();
  const put = (Key: string) => client.send(new PutObjectCommand({ Bucket, Key, Body: 'image' }));
  const neighbours = ['images/1/1.png', 'images/2/1.png'];
  await Promise.all(neighbours.map(put));
  const efface = await rig.deploy({ media: { type: 's3', bucket: Bucket, endpoint } });
  const withObjects = (erase: (user: number) => Promise<unknown>) => async () => {
    const user = await rig.shop.addLarge();
    await forEachAtOnce(await objectKeysOf(rig.shop, user), 16, put);
    const milliseconds = await timed(() => erase(user));
    await rig.shop.assertErased([user]);
    assert.deepEqual(
      (await client.send(new ListObjectsV2Command({ Bucket }))).Contents.map(({ Key }) => Key),
      neighbours,
    );
    return milliseconds;
  };
  const { ours, script } = await medians(runs, {
    ours: withObjects(efface.erase),
    script: withObjects((user) => setBasedWithObjects(rig.shop, user, client, Bucket)),
  });
  report('The large user with their objects, against the script', ours, script, { atMost: 1.5 });
  report("The worker's peak memory meanwhile, against its limit", efface.peakMegabytes(), 400, { atMost: 1 }, 'MB');
  await efface.stop();
}

async function rowsAlone(rig: Rig, runs: number, action: Action) {
  const efface = await rig.deploy({ action });
  const erase = async (user: number) =>
    assert.deepEqual(Object.values((await efface.erase(user)).stores.db.counts), [LARGE_ROWS]);
  const { ours, script, tiny } = await medians(runs, {
    ours: onLargeUser(rig, erase, action),
    tiny: onSmallUser(rig, efface),
    script: onLargeUser(rig, (user) => setBased(rig.shop, user, action), action),
  });
  report(`Rows alone (${action}), less a tiny request, against the script's SQL`, ours - tiny, script, { atMost: 2 });
  await efface.stop();
}

export const deleted = (rig: Rig, runs: number) => rowsAlone(rig, runs, 'delete');
export const anonymized = (rig: Rig, runs: number) => rowsAlone(rig, runs, 'anonymize');

export async function naive(rig: Rig, runs: number) {
  const efface = await rig.deploy();
  const { ours, slow } = await medians(runs, {
    ours: onLargeUser(rig, efface.erase),
    slow: onLargeUser(rig, (user) => rowByRow(rig.shop, user)),
  });
  report('One statement a row, against the whole request', slow, ours, { atLeast: 10 });
  await efface.stop();
}

export async function tenfold(rig: Rig, runs: number) {
  const seen = { 1: { memory: [], events: [] }, 10: { memory: [], events: [] } };
  // A new worker each time, since a peak is never forgotten.
  const sized = (times: 1 | 10) => async () => {
    const efface = await rig.deploy();
    let id: string;
    const milliseconds = await onLargeUser(rig, async (user) => ({ id } = await efface.erase(user)), 'delete', times)();
    seen[times].memory.push(efface.peakMegabytes());
    seen[times].events.push((await rig.client.workflow.getHandle(id).describe()).historyLength);
    await efface.stop();
    return milliseconds;
  };
  const { usual, larger } = await medians(runs, { usual: sized(1), larger: sized(10) });
  const both = (figure: 'memory' | 'events') =>
    [percentile(seen[10][figure], 0.5), percentile(seen[1][figure], 0.5)] as const;
  report('Ten times the rows: time', larger, usual, { atMost: 12 });
  report("Ten times the rows: the worker's peak memory", ...both('memory'), { atMost: 1.3 }, 'MB');
  report('Ten times the rows: history', ...both('events'), { atMost: 1 }, 'events');
}
