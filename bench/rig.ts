import assert from 'node:assert/strict';
import { randomBytes, randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client, Connection, WorkflowNotFoundError } from '@temporalio/client';
import { ErasureClient, type Status } from '../src/client.js';
import { uniqueName } from '../test/servers/kit.js';
import { startOwnPostgres } from '../test/servers/postgres.js';
import { temporal } from '../test/servers/temporal.js';
import { cliPath, startProgram } from '../test/support/cli.js';
import { tempFolder } from '../test/support/temp-folder.js';
import { peakMegabytes } from './measure.js';
import { mapOf, Shop } from './shop.js';

export type Rig = Awaited<ReturnType<typeof openRig>>;
export type Deployed = Awaited<ReturnType<Rig['deploy']>>;

/** The servers, the data, and a way to start the built worker in a process of its own. */
export async function openRig() {
  const [server, { address }] = await Promise.all([
    startOwnPostgres({ settings: { shared_buffers: '1GB', max_wal_size: '8GB', autovacuum: 'off' } }),
    temporal(),
  ]);
  const shop = new Shop(await server.createDatabase());
  await shop.fill();
  const client = new Client({ connection: await Connection.connect({ address }) });
  const env = {
    TEMPORAL_ADDRESS: address,
    DB_URL: shop.url,
    EFFACE_LEDGER_URL: await server.createDatabase(),
    EFFACE_MASTER_KEY: randomBytes(32).toString('base64'),
  };
  let emptyWorker: Promise<unknown> | undefined;

  async function ending(id: string): Promise<Status> {
    // The first run may be deleted just as its result is asked for.
    return client.workflow
      .getHandle(id)
      .result()
      .catch((error) => (error instanceof WorkflowNotFoundError ? ending(id) : Promise.reject(error)));
  }

  return {
    shop,
    client,

    async deploy(options: Parameters<typeof mapOf>[0] = {}) {
      const [cwd, taskQueue] = [tempFolder('bench'), uniqueName('bench')];
      writeFileSync(join(cwd, 'efface.yml'), JSON.stringify(mapOf(options)));
      const flags = process.env.BENCH_WORKER_FLAGS?.split(' ') ?? [];
      const worker = startProgram(process.execPath, [...flags, cliPath(), 'worker'], {
        cwd,
        env: { ...env, EFFACE_TASK_QUEUE: taskQueue },
      });
      await worker.shows(/Ready/);
      const erasures = new ErasureClient(client, { taskQueue });
      const erase = async (user: number) => {
        const status = await ending((await erasures.request({ subject: 'user', identifiers: { id: user } })).id);
        assert.deepEqual([status.state, status.final], ['completed', true]);
        return status;
      };
      for (const user of await shop.addSmall(3)) await erase(user);
      return { erase, stop: () => worker.stop(), peakMegabytes: () => peakMegabytes(worker.child.pid) };
    },

    async emptyWorkflow() {
      emptyWorker ??= startProgram(process.execPath, ['--import=tsx', join(import.meta.dirname, 'empty-worker.ts')], {
        env,
      }).shows(/Ready/);
      await emptyWorker;
      await client.workflow.execute('fiveEmptyActivities', { taskQueue: 'empty', workflowId: randomUUID() });
    },
  };
}
