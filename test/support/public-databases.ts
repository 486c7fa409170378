import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { findProgram } from '../../src/dev/child.js';
import type { SqlServer } from '../servers/kit.js';
import { mariadb } from '../servers/mariadb.js';
import { postgres } from '../servers/postgres.js';
import { sqlite } from '../servers/sqlite.js';
import { sharedPath } from './shared.js';
import { skip } from './skip.js';
import { engineOf, query } from './sql.js';

const DATABASES = {
  'chinook-postgres': { server: postgres, files: ['chinook.sql'] },
  'chinook-mysql': { server: mariadb, files: ['chinook.sql'] },
  'chinook-sqlite': { server: sqlite, files: ['chinook.sql'] },
  documenso: { server: postgres, files: ['schema.sql'] },
  fides: { server: postgres, files: ['postgres_sample.sql'] },
  lobsters: { server: mariadb, files: ['schema.mariadb.sql'] },
  openstreetmap: { server: postgres, files: ['schema.sql'] },
  pagila: { server: postgres, files: ['schema.sql', 'data.sql'] },
  'sakila-mysql': { server: mariadb, files: ['schema.sql', 'data.sql'] },
  'supabase-auth': { server: postgres, files: ['schema.sql'] },
};

export type PublicDatabase = keyof typeof DATABASES;

/** Loads a public sample into a fresh database, and gives its URL. `server` overrides the usual one. */
export async function loadPublicDatabase(
  context: Mocha.Context | undefined,
  name: PublicDatabase,
  server?: SqlServer,
): Promise<string> {
  const script = DATABASES[name].files
    .map((file) => readFileSync(sharedPath(context, 'data', name, file), 'utf8').replace(/^\uFEFF/, ''))
    .join('\n')
    // Some scripts choose a database, or an engine, of their own.
    .replace(/^((DROP|CREATE) DATABASE|(DROP|CREATE) SCHEMA.* sakila|USE |\\c ).*$/gm, '')
    .replace(/\bsakila\.(?=[a-z_]+ )/g, '')
    .replaceAll('ENGINE=ROCKSDB', 'ENGINE=InnoDB');
  const url = await (server ?? (await DATABASES[name].server(context))).createDatabase();
  await runScript(context, url, script);
  return url;
}

/** Runs a script through the engine's own client, which understands COPY and DELIMITER as no driver does. */
export async function runScript(context: Mocha.Context | undefined, url: string, script: string | Buffer) {
  if (engineOf(url) === 'sqlite') return void (await query(url, script.toString()));
  const { program, args } = clientOf(url);
  if (!program) skip(context, 'A database client is missing: apt-get install postgresql-client mariadb-client');
  const client = spawn(program, args, { stdio: ['pipe', 'ignore', 'pipe'] });
  client.stdin.on('error', () => {}).end(script);
  const [errors, [code]] = await Promise.all([text(client.stderr), once(client, 'close')]);
  if (code !== 0) throw new Error(`The script failed: ${errors.slice(-1000)}`);
}

function clientOf(url: string) {
  if (engineOf(url) === 'postgres') return { program: findProgram('psql'), args: ['-Xq', '-vON_ERROR_STOP=1', url] };
  const { hostname, port, username, password, pathname } = new URL(url);
  const login = [`--user=${decodeURIComponent(username)}`, `--password=${decodeURIComponent(password)}`];
  const address = ['--protocol=tcp', `--host=${hostname}`, `--port=${port || 3306}`];
  return {
    program: findProgram('mariadb') ?? findProgram('mysql'),
    args: ['--no-defaults', '--default-character-set=utf8mb4', ...address, ...login, pathname.slice(1)],
  };
}
