import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findProgram } from '../../src/dev/child.js';
import { backupEraser } from '../../src/engine/backup/eraser.js';
import type { Job } from '../../src/engine/job.js';
import { MemoryNotebook } from '../../src/engine/notebook.js';
import { carryOver } from '../../src/engine/phases.js';
import { resolveSubject } from '../../src/engine/resolve.js';
import { eraseInProcess, openJob } from '../../src/engine/run.js';
import { Site } from '../../src/engine/site.js';
import { parseMap } from '../../src/map/load.js';
import { postgresTool } from '../servers/postgres.js';
import { skip } from '../support/skip.js';
import { engineOf } from '../support/sql.js';
import { tempFolder } from '../support/temp-folder.js';

const sites: Site[] = [];
export const closeSites = () => Promise.all(sites.splice(0).map((site) => site.close()));

/** What the database's own tool writes. */
export function dump(context: Mocha.Context | undefined, url: string, ...flags: string[]): Buffer {
  if (engineOf(url) === 'sqlite') return readFileSync(url.slice('sqlite:'.length));
  if (engineOf(url) === 'postgres') return dumpWith(postgresTool(context, 'pg_dump'), url, ...flags);
  const program = findProgram('mariadb-dump') ?? findProgram('mysqldump') ?? skip(context, 'No mariadb-dump.');
  return dumpWith(program, url, ...flags);
}

export function dumpWith(program: string, url: string, ...flags: string[]): Buffer {
  const options = { maxBuffer: 2 ** 28, stdio: ['ignore', 'pipe', 'ignore'] as any };
  // Not UTC, as a real server often is not.
  if (engineOf(url) === 'postgres')
    return execFileSync(program, [...flags, url], { ...options, env: { ...process.env, PGTZ: 'Asia/Seoul' } });
  const { hostname, port, username, password, pathname } = new URL(url);
  const login = [
    '--protocol=tcp',
    `--host=${hostname}`,
    `--port=${port || 3306}`,
    `--user=${username}`,
    `--password=${password}`,
  ];
  return execFileSync(program, ['--no-defaults', ...login, ...flags, pathname.slice(1)], options);
}

export interface Setting {
  url: string;
  subject: { table: string; identifiers: Record<string, string>; protect?: object[] };
  tables: object;
  impersonal?: string[];
  backup?: object;
  stores?: object;
  folder?: string;
}

export function mapOf({ url, subject, tables, impersonal = [], backup, stores }: Setting) {
  return {
    version: 1,
    subjects: { person: { store: 'db', ...subject } },
    stores: {
      db: { type: engineOf(url), url, tables, impersonal },
      ...stores,
      nightly: {
        type: 'backup',
        of: 'db',
        in: { type: 'folder', path: 'backups' },
        match: '*',
        method: 'rewrite',
        ...backup,
      },
    },
  };
}

/** A database with a folder of backups, and the engine over both, in this process. */
export function openBackups(setting: Setting) {
  const folder = setting.folder ?? tempFolder('backup');
  mkdirSync(join(folder, 'backups'), { recursive: true });
  const site = new Site(parseMap(JSON.stringify(mapOf(setting)), join(folder, 'efface.yml')));
  sites.push(site);
  const path = (name = '') => join(folder, 'backups', name);

  /** The backup store's own steps, as a workflow runs them once the live stores are done. */
  async function finish(job: Job) {
    await backupEraser.erase(job, 'nightly');
    return backupEraser.verify(job, 'nightly');
  }

  async function eraseLive(identifiers: Record<string, string>, given: Partial<Job> = {}) {
    const job = await openJob(site, await resolveSubject(site, 'person', identifiers), given);
    await eraseInProcess(job);
    return job;
  }

  return {
    folder,
    site,
    path,
    finish,
    eraseLive,
    put: (name: string, bytes: Buffer | string) => writeFileSync(path(name), bytes),
    get: (name: string) => readFileSync(path(name)),
    erase: async (identifiers: Record<string, string>) => finish(await eraseLive(identifiers)),

    /** The next follow-up, up to the backup store's turn. It has only what was carried over. */
    async followUp(job: Job, at: string | Date, stores = ['db', 'nightly']) {
      const notebook = new MemoryNotebook();
      for await (const entries of carryOver(job, stores, false)) await notebook.put(entries);
      const given = { notebook, followUp: true, receivedAt: job.receivedAt, now: () => new Date(at) };
      const next = await openJob(site, { kind: 'person', identifiers: {} }, given);
      await eraseInProcess(next);
      return next;
    },
  };
}

export const gapsOf = ({ notCovered = [] }: { notCovered?: any[] }) =>
  notCovered.map(({ code, table, column }) => [code, table, column].filter(Boolean).join(' ')).sort();
