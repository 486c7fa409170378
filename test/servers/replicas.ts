import { chown, mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { UNPRIVILEGED } from '../../src/dev/postgres.js';
import { eventually } from '../support/eventually.js';
import { query } from '../support/sql.js';
import { defineServer, LOOPBACK, missingTool, run, type SqlServer, tempFolder } from './kit.js';
import { startOwnMariadb } from './mariadb.js';
import { startOwnMysql8 } from './mysql8.js';
import { postgresBinaries, postgresTool, startOwnPostgres } from './postgres.js';

/** A primary, and a real replica of it whose replay can be paused. */
export interface ReplicatedServer extends SqlServer {
  /** The replica's URL for a database of the primary. */
  replicaOf(url: string): string;
  pause(): Promise<unknown>;
  resume(): Promise<unknown>;
}

const onPort = (port: number) => (url: string) => Object.assign(new URL(url), { port: String(port) }).href;

export const replicatedPostgres = defineServer<ReplicatedServer>({
  name: 'PostgreSQL with a replica',
  async start() {
    if (!postgresBinaries) throw missingTool('pg_basebackup is not installed (Debian: apt-get install postgresql).');
    const primary = await startOwnPostgres();
    const folder = join(tempFolder('replica'), 'data');
    await mkdir(folder, { mode: 0o700 });
    if (UNPRIVILEGED.uid) await chown(folder, UNPRIVILEGED.uid, UNPRIVILEGED.gid!);
    const copy = [
      '--dbname',
      primary.url,
      '--pgdata',
      folder,
      '--write-recovery-conf',
      '--checkpoint=fast',
      '--no-sync',
    ];
    await run(postgresTool(undefined, 'pg_basebackup'), copy, { ...UNPRIVILEGED, cwd: folder });
    const replica = await startOwnPostgres({ folder });
    return {
      ...primary,
      replicaOf: onPort(replica.port),
      async pause() {
        await query(replica.url, 'select pg_wal_replay_pause()');
        await eventually(
          async () =>
            (await query(replica.url, 'select pg_get_wal_replay_pause_state() as state'))[0]!.state === 'paused',
        );
      },
      resume: () => query(replica.url, 'select pg_wal_replay_resume()'),
    };
  },
});

async function replicated(
  start: typeof startOwnMariadb,
  flags: string[],
  follow: (port: number) => string,
): Promise<ReplicatedServer> {
  const [primary, replica] = await Promise.all(
    [1, 2].map((id) => start([`--server-id=${id}`, '--log-bin=log', '--sync-binlog=0', ...flags])),
  );
  await query(replica!.url, `${follow(primary!.port)}; start replica`);
  return {
    ...primary!,
    replicaOf: onPort(replica!.port),
    pause: () => query(replica!.url, 'stop replica sql_thread'),
    resume: () => query(replica!.url, 'start replica sql_thread'),
  };
}

export const replicatedMariadb = defineServer<ReplicatedServer>({
  name: 'MariaDB with a replica',
  start: () =>
    replicated(
      startOwnMariadb,
      [],
      (port) =>
        `change master to master_host = '${LOOPBACK}', master_port = ${port}, master_user = 'root', master_use_gtid = slave_pos`,
    ),
});

export const replicatedMysql8 = defineServer<ReplicatedServer>({
  name: 'MySQL 8 with a replica',
  start: () =>
    replicated(
      startOwnMysql8,
      ['--gtid-mode=ON', '--enforce-gtid-consistency=ON'],
      (port) =>
        `change replication source to source_host = '${LOOPBACK}', source_port = ${port}, source_user = 'root', source_auto_position = 1`,
    ),
});
