import { condaProgram } from './fetchers.js';
import { defineServer, run, type SqlServer, tempFolder } from './kit.js';
import { dataFlags, serveMysql } from './mysql-family.js';
import { sqlServerAt } from './sql-server.js';

const fetchMysqld = () => condaProgram('mysql-server=8.4.2', 'mysqld');

export const mysql8 = defineServer<SqlServer>({
  name: 'MySQL 8',
  own: { variable: 'EFFACE_TEST_MYSQL_URL', use: sqlServerAt },
  fetch: fetchMysqld,
  start: () => startOwnMysql8(['--skip-log-bin']),
});

/** A server for one test to stop or replicate. */
export async function startOwnMysql8(flags: string[] = []) {
  const program = await fetchMysqld();
  const folder = tempFolder('mysql');
  await run(program, [...dataFlags(folder), '--initialize-insecure']);
  return serveMysql(program, folder, [
    '--mysqlx=OFF',
    '--performance-schema=OFF',
    '--restrict-fk-on-non-standard-key=OFF',
    ...flags,
  ]);
}
