import { dirname } from 'node:path';
import { condaProgram } from './fetchers.js';
import { defineServer } from './kit.js';
import { startOwnPostgres } from './postgres.js';

// What the makers' current tools write differs from Debian's: other headers, and a newer archive format.

const fetchPgDump = () => condaProgram('postgresql=18', 'pg_dump');
const fetchMysqldump = () => condaProgram('mysql-client=8.4.2', 'mysqldump');

/** The embedded server, and the folder of the tools that go with it. */
export const postgres18 = defineServer({
  name: 'PostgreSQL 18',
  fetch: fetchPgDump,
  start: async () => ({ tools: dirname(await fetchPgDump()), ...(await startOwnPostgres({ binaries: undefined })) }),
});

export const mysqldump = defineServer({ name: "Oracle's mysqldump", fetch: fetchMysqldump, start: fetchMysqldump });
