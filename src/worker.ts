import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { Client, ScheduleAlreadyRunning } from '@temporalio/client';
import type { ClientConnectConfig } from '@temporalio/envconfig';
import { NativeConnection, Worker, type WorkerOptions } from '@temporalio/worker';
import { createActivities } from './activities/index.js';
import { syncSchedules } from './activities/rights/index.js';
import { LiveSite } from './engine/live-site.js';
import type { Ledger } from './ledger/ledger.js';
import { log, traceOf } from './log.js';
import { temporalSettings, unreachable } from './temporal-settings.js';
import { installRuntime, registerSearchAttributes } from './temporal-setup.js';
import { DEFAULT_TASK_QUEUE } from './workflows/messages.js';

export { LiveSite };

export interface EffaceWorkerOptions {
  /** The map's file, or a site that is already open. */
  map: string | LiveSite;
  ledger: Ledger;
  /** By default, from Temporal's standard variables and profile file. */
  temporal?: ClientConnectConfig;
  /** By default, EFFACE_TASK_QUEUE or `efface`. */
  taskQueue?: string;
  /** A worker that lives for one command sets up no Schedules. */
  brief?: boolean;
  /** Passed to Temporal's worker, over our own settings. */
  tuning?: Partial<WorkerOptions>;
}

export interface EffaceWorker {
  readonly worker: Worker;
  /** Settles when it has stopped, and rejects if that was a fault. */
  readonly stopped: Promise<void>;
  /** Stops after the batches in hand. Other workers take up the rest. */
  stop(): Promise<void>;
}

/** Any number of these may share a task queue. */
export async function startWorker(options: EffaceWorkerOptions): Promise<EffaceWorker> {
  installRuntime();
  const { ledger, map, taskQueue = process.env.EFFACE_TASK_QUEUE || DEFAULT_TASK_QUEUE } = options;
  const { connectionOptions, namespace = 'default' } = options.temporal ?? temporalSettings();
  const site = typeof map === 'string' ? await LiveSite.open(map) : map;
  const connection = await NativeConnection.connect(connectionOptions).catch(() => {
    throw unreachable(connectionOptions.address);
  });
  const client = new Client({ connection, namespace });
  const release = async (): Promise<void> => {
    await Promise.all([connection.close(), site === map ? undefined : site.close()]);
  };
  try {
    await registerSearchAttributes(client);
    const dependencies = { site, ledger, client, taskQueue };
    if (!options.brief) await Promise.all([scheduleTidying(client, taskQueue), syncSchedules(dependencies)]);
    const worker = await Worker.create({
      connection,
      namespace,
      taskQueue,
      activities: createActivities(dependencies),
      ...(options.tuning?.workflowBundle ? {} : workflowCode()),
      // A cancel or a waiver reaches an activity only with the answer to a heartbeat.
      maxHeartbeatThrottleInterval: '2s',
      shutdownGraceTime: '2s',
      ...options.tuning,
    });
    const stopped = worker.run().finally(release);
    const stop = async (): Promise<void> => {
      if (worker.getState() === 'RUNNING') worker.shutdown();
      await stopped;
    };
    return { worker, stopped, stop };
  } catch (error) {
    await release();
    throw error;
  }
}

/** The built bundle, which saves seconds at each start, or the source when run from a checkout. */
function workflowCode(): Pick<WorkerOptions, 'workflowBundle' | 'workflowsPath'> {
  const codePath = fileURLToPath(new URL('./workflow-bundle.js', import.meta.url));
  if (existsSync(codePath)) return { workflowBundle: { codePath } };
  return { workflowsPath: fileURLToPath(new URL('./workflows/index.ts', import.meta.url)) };
}

async function scheduleTidying(client: Client, taskQueue: string): Promise<void> {
  try {
    await client.schedule.create({
      scheduleId: `${taskQueue}-tidy`,
      spec: { intervals: [{ every: '1 hour' }] },
      action: { type: 'startWorkflow', workflowType: 'tidyTerminated', taskQueue },
      policies: { catchupWindow: '1 hour' },
    });
  } catch (error) {
    if (!(error instanceof ScheduleAlreadyRunning))
      log.warn(traceOf(error), 'The Schedule that clears up after terminated requests could not be made');
  }
}
