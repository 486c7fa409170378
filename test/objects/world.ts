import assert from 'node:assert/strict';
import { join } from 'node:path';
import type { Job } from '../../src/engine/job.js';
import { MemoryNotebook } from '../../src/engine/notebook.js';
import { objectsEraser } from '../../src/engine/objects/eraser.js';
import { resolveSubject } from '../../src/engine/resolve.js';
import { eraseInProcess, openJob, planErasure } from '../../src/engine/run.js';
import { Site } from '../../src/engine/site.js';
import { problemsOf } from '../../src/errors.js';
import { parseMap } from '../../src/map/load.js';
import type { ObjectStore } from '../../src/stores/objects/object-store.js';
import { sqlite } from '../servers/sqlite.js';
import { query } from '../support/sql.js';

export interface Setting {
  /** The entry of the store `media`. */
  media: object;
  /** Run after the tables `person` (1, 2 and 10) and `upload` are made. */
  sql?: string;
  tables?: object;
  stores?: object;
  /** Rows of `upload`: whose it is, and its `file`. */
  uploads?: [number, unknown][];
  /** Added to the `files` entry of `upload`. */
  link?: object;
}

export const ownedByPerson = [{ column: 'person_id', table: 'person' }];
const sites: Site[] = [];

export const closeWorlds = () => Promise.all(sites.splice(0).map((site) => site.close()));

/** A small application's map and database, for the store that `media` gives. */
export async function application({ media, sql = '', tables, stores, uploads = [], link }: Setting) {
  const url = await (await sqlite()).createDatabase();
  const text = (value: unknown) => (typeof value === 'string' ? value : JSON.stringify(value)).replaceAll("'", "''");
  await query(
    url,
    `create table person (id integer primary key, name text); insert into person values (1, 'ann'), (2, 'bob'), (10, 'cy');
     create table upload (id integer primary key, person_id integer references person (id), file text);
     ${uploads.map(([person, file]) => `insert into upload (person_id, file) values (${person}, '${text(file)}');`).join('')}
     ${sql}`,
  );
  const upload = { ownedBy: ownedByPerson, erase: 'delete', files: [{ column: 'file', store: 'media', ...link }] };
  const map = {
    version: 1,
    policy: { sweep: 'off', grace: '0' },
    subjects: { person: { store: 'app', table: 'person', identifiers: { id: 'id' } } },
    stores: {
      app: { type: 'sqlite', url, tables: { person: { erase: 'delete' }, upload, ...tables } },
      media,
      ...stores,
    },
  };
  return { url, map };
}

/** The application, with the engine run in this process. */
export async function world(setting: Setting) {
  const { url, map } = await application(setting);
  const site = new Site(parseMap(JSON.stringify(map), join(import.meta.dirname, 'efface.yml')));
  sites.push(site);
  const begin = async (id = 1, given?: Partial<Job>) =>
    openJob(site, await resolveSubject(site, 'person', { id: String(id) }), given);
  const finish = async (job: Job) => {
    const { reports, notCovered, revisits } = await eraseInProcess(job);
    const carried = revisits.media ? await objectsEraser.carryOver(job, 'media') : {};
    return { ...reports.find(({ store }) => store === 'media')!, notCovered, revisitAt: revisits.media, carried };
  };
  return {
    site,
    begin,
    finish,
    sql: (statement: string) => query(url, statement),
    store: () => site.stores.get<ObjectStore>('media'),
    plan: () => planErasure(site, 'person', { id: '1' }),
    erase: async (id = 1) => finish(await begin(id)),
    /** Looks again with only what was carried over. */
    async followUp(carried: Record<string, unknown>) {
      const notebook = new MemoryNotebook();
      await notebook.put(carried);
      return finish(await openJob(site, { kind: 'person', identifiers: {} }, { notebook, followUp: true }));
    },
  };
}

/** The first problem of work that must fail. */
export async function problemOf(work: Promise<unknown>) {
  const error: Error = await work.then(
    () => assert.fail('It should have failed'),
    (thrown) => thrown,
  );
  if (error instanceof assert.AssertionError) throw error;
  return { ...problemsOf(error)[0]!, passing: error.name === 'PassingError' };
}
