import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { startTemporal } from '../../src/dev/temporal.js';
import { freePort, stopAtEnd } from '../servers/kit.js';
import { startOwnPostgres } from '../servers/postgres.js';
import { startOwnRedis } from '../servers/redis.js';
import { spawnEfface } from '../support/cli.js';
import { eventually } from '../support/eventually.js';
import { tempFolder } from '../support/temp-folder.js';

/** A server that comes back on the same port, with the same files. */
async function restartable<Server extends { stop(): Promise<void> }>(
  start: (port: number, folder: string) => Promise<Server>,
) {
  const [port, folder] = [await freePort(), tempFolder('faults')];
  const first = await start(port, folder);
  let current = first;
  return {
    first,
    stop: () => current.stop(),
    async restart() {
      await current.stop();
      current = await eventually(() => start(port, folder), { everyMs: 500 });
    },
  };
}

/** Stands before PostgreSQL. When told to, it cuts a connection after a write has been applied and before its reply. */
async function lossyRelay(url: string) {
  const relay = { toDrop: 0, dropped: 0 };
  const server = createServer((client) => {
    const upstream = connect(Number(new URL(url).port), '127.0.0.1');
    const cut = () => [client, upstream].map((socket) => socket.destroy());
    let doomed = false;
    client.on('data', (bytes) => {
      if (relay.toDrop > 0 && !doomed && /DELETE FROM|UPDATE "|COMMIT/.test(bytes.toString('latin1'))) {
        doomed = true;
        relay.toDrop--;
      }
      upstream.write(bytes);
    });
    upstream.on('data', (bytes) => {
      // The server says that it is ready again only once the statement has run.
      if (doomed && bytes.at(-6) === 0x5a) {
        relay.dropped++;
        cut();
      } else if (!doomed) client.write(bytes);
    });
    for (const socket of [client, upstream]) socket.setNoDelay().on('error', cut).on('close', cut);
  }).listen(0, '127.0.0.1');
  await once(server.unref(), 'listening');
  return Object.assign(relay, { url: Object.assign(new URL(url), { port: (server.address() as any).port }).href });
}

export type Stack = Awaited<ReturnType<typeof startStack>>;

/** Temporal, a ledger, a database and a cache, each of its own and each restartable, and workers to kill. */
export async function startStack() {
  const postgres = () => restartable((port, folder) => startOwnPostgres({ port, folder: join(folder, 'data') }));
  const wal = ['--sqlite-pragma', 'journal_mode=WAL', '--sqlite-pragma', 'synchronous=OFF'];
  const [temporal, ledger, database, cache] = await Promise.all([
    restartable(async (port, folder) =>
      stopAtEnd(await startTemporal({ port, file: join(folder, 'temporal.db'), flags: wal })),
    ),
    postgres(),
    postgres(),
    restartable((port, folder) => startOwnRedis({ port, flags: ['--dir', folder, '--appendonly', 'yes'] })),
  ]);
  const [databaseUrl, ledgerUrl] = [await database.first.createDatabase(), await ledger.first.createDatabase()];
  const relays = { database: await lossyRelay(databaseUrl), ledger: await lossyRelay(ledgerUrl) };
  const folder = tempFolder('faults');
  const masterKey = randomBytes(32).toString('base64');
  const env = {
    TEMPORAL_ADDRESS: temporal.first.address,
    EFFACE_LEDGER_URL: relays.ledger.url,
    EFFACE_MASTER_KEY: masterKey,
    DB_URL: relays.database.url,
    REDIS_URL: cache.first.url,
  };
  const servers = { temporal, ledger, database, cache };
  const workers: ReturnType<typeof spawnEfface>[] = [];
  const logs: { stderr: string }[] = [];

  /** A worker that cannot reach the ledger or Temporal at its start ends, and a supervisor would start it again. */
  const startWorker = (slot: number) =>
    eventually(async () => {
      workers[slot] = spawnEfface(['worker'], { cwd: folder, env });
      logs.push(workers[slot].seen);
      await workers[slot].shows(/Ready/);
    });
  const stop = () =>
    Promise.all([
      ...workers.map((worker) => worker.stop('SIGKILL')),
      ...Object.values(servers).map((server) => server.stop()),
    ]);
  return {
    servers,
    relays,
    workers,
    logs,
    startWorker,
    stop,
    folder,
    masterKey,
    databaseUrl,
    ledgerUrl,
    redisUrl: cache.first.url,
    address: temporal.first.address,
  };
}
