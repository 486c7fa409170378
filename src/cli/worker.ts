import { setFlagsFromString } from 'node:v8';
import { serveProbes } from '../telemetry/probes.js';
import { exportTraces } from '../telemetry/traces.js';
import { untilStopped } from './exit.js';
import { openMap } from './open-map.js';
import type { GlobalOptions } from './options.js';
import { note } from './output.js';
import { type Session, withSession } from './session.js';

export interface WorkerOptions {
  port?: number;
  host: string;
}

export async function worker(options: GlobalOptions & WorkerOptions): Promise<void> {
  const { port, host } = options;
  // Left alone, V8 lets the garbage of a huge erasure grow to several times what is in use.
  setFlagsFromString('--heap-growing-percent=30');
  // Optimising the WebAssembly of Prisma's query compiler costs 50 MB, and the busy statements do not go through it.
  setFlagsFromString('--liftoff-only');
  const map = await openMap(options.map);
  const flushTraces = await exportTraces();
  let working = false;
  let closeProbes: (() => void) | undefined;
  const work = async ({ operations: { client }, ledger, deployment, ensureWorker }: Session): Promise<void> => {
    const stopped = untilStopped();
    if (port !== undefined)
      closeProbes = await serveProbes({ host, port, ledger, temporal: client.temporal, isWorking: () => working });
    await ensureWorker();
    working = true;
    note(`Ready. Working on the queue ${client.taskQueue} at ${deployment.temporal.connectionOptions.address}.`);
    await stopped;
    working = false;
    note('Stopping after the work in hand.');
  };
  try {
    await withSession(options, work, { map, staysUp: true });
  } finally {
    closeProbes?.();
    await flushTraces();
  }
}
