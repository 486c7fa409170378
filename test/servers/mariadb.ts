import { defineServer, run, type SqlServer, systemProgram, tempFolder } from './kit.js';
import { dataFlags, serveMysql } from './mysql-family.js';
import { sqlServerAt } from './sql-server.js';

export const mariadb = defineServer<SqlServer>({
  name: 'MariaDB',
  own: { variable: 'EFFACE_TEST_MARIADB_URL', use: sqlServerAt },
  start: () => startOwnMariadb(),
});

/** A server for one test to stop or replicate. */
export async function startOwnMariadb(flags: string[] = []) {
  const program = systemProgram('mariadbd', 'mariadb-server');
  const folder = tempFolder('mariadb');
  const install = [...dataFlags(folder), '--auth-root-authentication-method=normal', '--skip-test-db'];
  await run(systemProgram('mariadb-install-db', 'mariadb-server'), install);
  return serveMysql(program, folder, flags);
}
