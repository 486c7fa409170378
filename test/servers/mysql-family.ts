import { join } from 'node:path';
import { isRoot } from '../../src/dev/postgres-binaries.js';
import { query } from '../support/sql.js';
import { freePort, LOOPBACK, launch } from './kit.js';
import { sqlServerAt } from './sql-server.js';

/** The flags that MariaDB and MySQL share, both to make a data folder and to serve it. */
export function dataFlags(folder: string): string[] {
  // A server that starts clears away the temporary tables that it finds, another server's too.
  return [
    '--no-defaults',
    `--datadir=${join(folder, 'data')}`,
    `--tmpdir=${folder}`,
    ...(isRoot ? ['--user=root'] : []),
  ];
}

export async function serveMysql(program: string, folder: string, flags: string[]) {
  const port = await freePort();
  const url = `mysql://root@${LOOPBACK}:${port}/mysql`;
  const address = [`--port=${port}`, `--bind-address=${LOOPBACK}`, `--socket=${join(folder, 'socket')}`];
  const tuning = ['--character-set-server=utf8mb4', '--innodb-flush-log-at-trx-commit=0', '--max-connections=300'];
  const server = await launch(program, [...dataFlags(folder), ...address, ...tuning, ...flags], {
    ready: async () => (await query(url, 'select 1')).length === 1,
  });
  return { ...server, ...sqlServerAt(url), port, folder };
}
