import type { Deployment, DeploymentOptions } from '../dev/deployment.js';
import { claimMap } from '../dev/map-claim.js';
import { rejectable } from '../dev/rejectable.js';
import type { Ledger } from '../ledger/ledger.js';
import type { Operations } from '../operations/operations.js';
import type { EffaceWorkerOptions } from '../worker.js';
import { withLedger } from './ledger-session.js';
import type { OpenMap } from './open-map.js';
import type { GlobalOptions } from './options.js';

export interface SessionOptions extends DeploymentOptions {
  /** A map that is already open. Otherwise `--map` is read when it is first needed. */
  map?: OpenMap;
  tuning?: EffaceWorkerOptions['tuning'];
}

/** All that a command needs to act on requests. */
export interface Session {
  operations: Operations;
  ledger: Ledger;
  deployment: Deployment;
  /** Requests move only while this command runs: the servers are embedded, and no `efface dev` is up. */
  alone: boolean;
  /** Starts a worker for the rest of the session, unless it is for others to run one. */
  ensureWorker(): Promise<void>;
}

type Closer = () => unknown;

export function withSession<Result>(
  globals: Pick<GlobalOptions, 'map'>,
  work: (session: Session) => Promise<Result>,
  options: SessionOptions = {},
): Promise<Result> {
  // Loaded while the servers start. A fault in it shows when it is awaited.
  import('../operations/operations.js').catch(() => {});
  return withLedger(async (ledger, deployment) => {
    const closers: Closer[] = [];
    const { promise: workerFailed, reject: failWorker } = rejectable();
    try {
      const session = await openSession(globals.map, ledger, deployment, options, closers, failWorker);
      return await Promise.race([work(session), workerFailed]);
    } finally {
      for (const close of closers.reverse()) await close();
    }
  }, options);
}

async function openSession(
  mapFile: string,
  ledger: Ledger,
  deployment: Deployment,
  options: SessionOptions,
  closers: Closer[],
  failWorker: (error: unknown) => void,
): Promise<Session> {
  const { embedded, home, temporal } = deployment;
  const embedsTemporal = embedded?.temporalAddress !== undefined;
  const alone = embedsTemporal && !embedded?.guestOfDev && !options.staysUp;

  const site = once(async () => {
    const map = options.map ?? (await (await import('./open-map.js')).openMap(mapFile));
    closers.unshift(() => map.site.close());
    if (embedsTemporal) closers.unshift(claimMap(home, map.file, map.variables));
    return map.site;
  });
  const { Operations } = await import('../operations/operations.js');
  const operations = await Operations.connect(ledger, site, { temporal });
  closers.push(() => operations.close());

  const ensureWorker = once(async () => {
    if (!alone && !options.staysUp) return;
    const map = await site();
    const { startWorker } = await import('../worker.js');
    // Ctrl-C ends a brief worker without a word, and the next one should not wait long for it.
    const tuning = { ...(alone && { stickyQueueScheduleToStartTimeout: 2000 }), ...options.tuning };
    const worker = await startWorker({ map, ledger, temporal, brief: alone, tuning });
    worker.stopped.catch(failWorker);
    closers.push(() => worker.stop().catch(failWorker));
  });
  return { operations, ledger, deployment, alone, ensureWorker };
}

function once<Value>(make: () => Promise<Value>): () => Promise<Value> {
  let made: Promise<Value> | undefined;
  return () => {
    made ??= make();
    return made;
  };
}
