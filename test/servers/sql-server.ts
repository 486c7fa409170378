import { query } from '../support/sql.js';
import { type SqlServer, uniqueName, withPath } from './kit.js';

/** PostgreSQL, MySQL or MariaDB, by an administrator's URL. */
export function sqlServerAt(url: string): SqlServer {
  return {
    url,
    async createDatabase() {
      const name = uniqueName();
      await query(url, `create database ${name}`);
      return withPath(url, name);
    },
  };
}
