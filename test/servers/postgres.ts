import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { type PostgresOptions, startPostgres } from '../../src/dev/postgres.js';
import { skip } from '../support/skip.js';
import { defineServer, type SqlServer, stopAtEnd, tempFolder } from './kit.js';
import { sqlServerAt } from './sql-server.js';

const DEBIAN = '/usr/lib/postgresql';

/** Debian's newest release. It is preferred, because pg_dump and pg_basebackup must match their server. */
export const postgresBinaries = (existsSync(DEBIAN) ? readdirSync(DEBIAN) : [])
  .sort((a, b) => Number(b) - Number(a))
  .map((version) => join(DEBIAN, version, 'bin'))
  .find((folder) => existsSync(join(folder, 'initdb')));

export const postgres = defineServer<SqlServer>({
  name: 'PostgreSQL',
  own: { variable: 'EFFACE_TEST_POSTGRES_URL', use: sqlServerAt },
  start: () => startOwnPostgres(),
});

/** A server for one test to stop, restart (pass the same `folder` and `port`) or replicate. */
export async function startOwnPostgres(options: Partial<PostgresOptions> = {}) {
  const folder = options.folder ?? join(tempFolder('postgres'), 'data');
  const settings = { max_connections: '300', ...options.settings };
  const defaults = { password: 'test-password', binaries: postgresBinaries, disposable: true };
  const server = stopAtEnd(await startPostgres({ ...defaults, ...options, folder, settings }));
  return { ...server, ...sqlServerAt(server.url), folder };
}

/** The path of pg_dump, pg_restore or pg_basebackup. */
export function postgresTool(context: Mocha.Context | undefined, name: string): string {
  return join(postgresBinaries ?? skip(context, `No ${name} (Debian: apt-get install postgresql).`), name);
}
