import { setTimeout as sleep } from 'node:timers/promises';
import { onSmallUser } from './large-user.js';
import { medians, percentile, report, timed } from './measure.js';
import type { Rig } from './rig.js';

const THROTTLE = { concurrency: 1, perSecond: 5000 };

/** Takes samples, one after another, for as long as the work lasts. */
async function sampledDuring(work: Promise<unknown>, sample: () => Promise<number>): Promise<number[]> {
  let over = false;
  const samples = [];
  const ending = work.finally(() => (over = true));
  while (!over) samples.push(await sample());
  await ending;
  return samples;
}

export async function beside(rig: Rig, runs: number) {
  const efface = await rig.deploy();
  const small = onSmallUser(rig, efface);
  const { during, alone } = await medians(runs, {
    alone: async () => percentile([await small(), await small(), await small()], 0.5),
    async during() {
      const user = await rig.shop.addLarge();
      const samples = await sampledDuring(efface.erase(user), small);
      await rig.shop.assertErased([user]);
      // The last one outlasts the large request, and so has it easier.
      return percentile(samples.length > 1 ? samples.slice(0, -1) : samples, 0.5);
    },
  });
  report('A small request beside the large one, against itself alone', during, alone, { atMost: 3 });
  await efface.stop();
}

export async function writes(rig: Rig, runs: number) {
  const efface = await rig.deploy({ throttle: THROTTLE });
  const [customer] = await rig.shop.addSmall();
  const insert = `with job as (insert into jobs (user_id, prompt) values ($1, 'new') returning id) insert into images (job_id, caption) select id, 'new' from job`;
  const write = async () => {
    await sleep(4);
    return timed(() => rig.shop.pool.query(insert, [customer]));
  };
  const { during, alone } = await medians(runs, {
    alone: async () => percentile(await sampledDuring(sleep(10_000), write), 0.99),
    async during() {
      const user = await rig.shop.addLarge();
      const samples = await sampledDuring(efface.erase(user), write);
      await rig.shop.assertErased([user]);
      return percentile(samples, 0.99);
    },
  });
  report(`The application's writes at ${THROTTLE.perSecond} rows a second, 99th percentile`, during, alone, {
    atMost: 2,
  });
  await efface.stop();
}
