import { join } from 'node:path';
import { query } from '../support/sql.js';
import { defineServer, type SqlServer, tempFolder, uniqueName } from './kit.js';

/** No server, but the same shape, so that one test can loop over the engines. */
export const sqlite = defineServer<SqlServer>({
  name: 'SQLite',
  async start() {
    const folder = tempFolder('sqlite');
    return {
      url: 'sqlite::memory:',
      async createDatabase() {
        const url = `sqlite:${join(folder, uniqueName())}.db`;
        await query(url, 'vacuum');
        return url;
      },
    };
  },
});
