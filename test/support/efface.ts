import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client, Connection } from '@temporalio/client';
import { bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';
import { decodeJwt } from 'jose';
import type { CertificatePayload } from '../../src/certificate.js';
import { ErasureClient, type ErasureRequest, type State, type Status } from '../../src/client.js';
import { LiveSite } from '../../src/engine/live-site.js';
import { Ledger } from '../../src/ledger/ledger.js';
import { parseMasterKey } from '../../src/ledger/master-key.js';
import { Operations } from '../../src/operations/operations.js';
import { installRuntime } from '../../src/temporal-setup.js';
import { type EffaceWorker, startWorker } from '../../src/worker.js';
import { uniqueName } from '../servers/kit.js';
import { postgres } from '../servers/postgres.js';
import { temporal } from '../servers/temporal.js';
import { timeSkipping } from '../servers/time-skipping.js';
import { eventually } from './eventually.js';
import { PROJECT } from './shared.js';
import { tempFolder } from './temp-folder.js';

let bundling: Promise<{ code: string }> | undefined;

/** Of the source as it is now, once a run. */
export function workflowBundle() {
  bundling ??= bundleWorkflowCode({
    workflowsPath: join(PROJECT, 'src/workflows/index.ts'),
    logger: new DefaultLogger('ERROR'),
  });
  return bundling;
}

export interface EffaceOptions {
  /** YAML, or an object to write as such. */
  map: string | object;
  /** Fills in the map's `${VARIABLE}`s. */
  variables?: Record<string, string>;
  /** Where the map is written. Its relative paths start here. */
  folder?: string;
  /** On the time-skipping server, where `skip()` moves the clock. */
  skipsTime?: boolean;
  /** False: start one yourself, with `startWorker()`. */
  worker?: boolean;
}

export type Efface = Awaited<ReturnType<typeof startEfface>>;

/** A whole deployment in this process, with a ledger and a task queue of its own. Call `stop()` after. */
export async function startEfface(context: Mocha.Context, options: EffaceOptions) {
  installRuntime();
  const [server, environment] = await Promise.all([
    postgres(context),
    options.skipsTime ? timeSkipping(context) : undefined,
    options.worker !== false && workflowBundle(),
  ]);
  const { address, namespace = 'default' } = environment ?? (await temporal(context));
  const folder = options.folder ?? tempFolder('efface');
  const mapFile = join(folder, 'efface.yml');
  const writeMap = (map: string | object) =>
    writeFileSync(mapFile, typeof map === 'string' ? map : JSON.stringify(map, null, 2));
  writeMap(options.map);

  const masterKey = randomBytes(32).toString('base64');
  const ledgerUrl = await server.createDatabase();
  const taskQueue = uniqueName('queue');
  const ledger = await Ledger.open({ url: ledgerUrl, masterKey: parseMasterKey(masterKey) });
  const site = await LiveSite.open(mapFile, { ...process.env, ...options.variables });
  const connection = new Client({ connection: await Connection.connect({ address }), namespace });
  const client = new ErasureClient(connection, { taskQueue, sealingKey: ledger.keys.sealingPublicKey() });
  // A query that meets a continue-as-new stops the time-skipping server's clock for good, so read the ledger's copy.
  if (environment)
    client.status = (id) => eventually(async () => ((await ledger.requests.get(id))?.status as any) ?? false);
  const operations = new Operations(client, ledger, () => site);
  const workers: EffaceWorker[] = [];

  const efface = {
    ...{
      address,
      namespace,
      taskQueue,
      folder,
      mapFile,
      ledgerUrl,
      ledger,
      site,
      client,
      operations,
      writeMap,
      workers,
    },
    temporal: connection,
    /** Points the CLI, or a worker in another process, at this deployment. */
    variables: {
      ...options.variables,
      TEMPORAL_ADDRESS: address,
      TEMPORAL_NAMESPACE: namespace,
      EFFACE_TASK_QUEUE: taskQueue,
      EFFACE_LEDGER_URL: ledgerUrl,
      EFFACE_MASTER_KEY: masterKey,
    },

    async startWorker() {
      const where = { namespace, connectionOptions: { address } };
      const worker = await startWorker({
        map: site,
        ledger,
        temporal: where,
        taskQueue,
        brief: true,
        tuning: { workflowBundle: await workflowBundle() },
      });
      workers.push(worker);
      return worker;
    },

    /** Requests an erasure with no grace, and waits until it is closed or blocked. */
    async erase(subject: string, identifiers: ErasureRequest['identifiers'], rest: Partial<ErasureRequest> = {}) {
      return client.wait((await operations.request({ subject, identifiers, grace: '0', ...rest })).id);
    },

    /** Waits for a state, or for any test of the status. */
    async until(id: string, wanted: State | ((status: Status) => unknown)): Promise<Status> {
      return eventually(async () => {
        const status = await client.status(id);
        if (typeof wanted === 'string' ? status.state === wanted : wanted(status)) return status;
        throw new Error(`The request is not yet as wanted: ${JSON.stringify(status)}`);
      });
    },

    async certificate(id: string, revision?: number) {
      return decodeJwt<CertificatePayload>((await ledger.certificates.get(id, revision))!);
    },

    /** Moves the time-skipping server's clock on. */
    skip: (duration: string | number) => environment!.sleep(duration as number),
    now: async () => new Date(environment ? await environment.currentTimeMs() : Date.now()),

    async stop() {
      await Promise.all(workers.map((worker) => worker.stop()));
      await Promise.all([client.close(), site.close(), ledger.close()]);
      await environment?.teardown();
    },
  };
  if (options.worker !== false) await efface.startWorker();
  return efface;
}
