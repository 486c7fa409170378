import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { sweepStores } from '../src/engine/phases.js';
import { openJob } from '../src/engine/run.js';
import { Site } from '../src/engine/site.js';
import { parseMap } from '../src/map/load.js';
import { cliPath } from '../test/support/cli.js';
import { plainScan } from './baselines.js';
import { onSmallUser } from './large-user.js';
import { medians, report, timed } from './measure.js';
import type { Rig } from './rig.js';
import { mapOf } from './shop.js';

const AT_ONCE = 200;

export async function many(rig: Rig, runs: number) {
  const efface = await rig.deploy();
  await rig.emptyWorkflow();
  const rate = async (work: () => Promise<unknown>[]) => (AT_ONCE * 1000) / (await timed(() => Promise.all(work())));
  const { ours, empty } = await medians(runs, {
    empty: () => rate(() => Array.from({ length: AT_ONCE }, rig.emptyWorkflow)),
    async ours() {
      const users = await rig.shop.addSmall(AT_ONCE);
      const perSecond = await rate(() => users.map(efface.erase));
      await rig.shop.assertErased(users);
      return perSecond;
    },
  });
  report(`${AT_ONCE} small requests at once, against five empty activities`, ours, empty, { atLeast: 0.5 }, 'a second');
  await efface.stop();
}

export async function single(rig: Rig, runs: number) {
  const efface = await rig.deploy();
  await rig.emptyWorkflow();
  const { ours, empty } = await medians(runs * 5, {
    ours: onSmallUser(rig, efface),
    empty: () => timed(rig.emptyWorkflow),
  });
  report('One small request, against five empty activities', ours, empty, { atMost: 2 });
  await efface.stop();
}

/** The engine's own sweep, called by a hundred jobs at once as a worker's activities call it. */
export async function sweep({ shop }: Rig, runs: number) {
  const site = new Site(parseMap(JSON.stringify(mapOf({ sweep: 'block' })), 'efface.yml', { DB_URL: shop.url }));
  const { rows } = await shop.pool.query('select email from users order by id limit 10');
  const emails = [
    ...rows.map(({ email }) => email),
    ...Array.from({ length: 90 }, () => `${crypto.randomUUID().slice(0, 13)}@example.com`),
  ];
  const jobs = await Promise.all(
    emails.map((email) => openJob(site, { kind: 'user', identifiers: { email: [email] } })),
  );
  const sweepAll = async () => {
    const found = (await Promise.all(jobs.map(sweepStores))).map(({ residue }) => residue.length);
    assert.deepEqual(
      found,
      emails.map((_, at) => Number(at < rows.length)),
    );
  };
  const { ours, scan } = await medians(runs, { ours: () => timed(sweepAll), scan: () => timed(() => plainScan(shop)) });
  report('The sweep for 100 requests, against one plain scan', ours, scan, { atMost: 3 });
  await site.close();
}

export async function help(_: Rig, runs: number) {
  const cli = cliPath();
  const start =
    (...args: string[]) =>
    () =>
      timed(() => execFileSync(process.execPath, args));
  const { ours, empty } = await medians(runs * 5, { ours: start(cli, '--help'), empty: start('-e', '') });
  report('efface --help, against an empty Node program', ours, empty, { atMost: 2.5 });
}
