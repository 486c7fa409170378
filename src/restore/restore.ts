import { basename, dirname } from 'node:path';
import { UsageError } from '../errors.js';
import type { ErasureMap } from '../map/schema.js';
import { OpenStores } from '../stores/open-stores.js';
import { SQL_TYPES, type SqlConfig } from '../stores/sql/config.js';
import { suggestion } from '../suggestion.js';
import type { Destination } from './client.js';
import { HISTORY_TABLES, historyIn } from './history.js';
import { openLoader } from './loader.js';
import { after, type Migration, readMigrations, since, timeIn } from './migrations.js';

export interface RestoreOptions {
  store?: string;
  migrations?: string;
  after?: string;
  takenAt?: string;
  /** Told of each step as it starts. The first comes just before the database is first changed. */
  onStep?(step: string): void;
}

export interface Restored {
  store: string;
  /** Those that were applied, in order. */
  migrations: string[];
}

/** Loads backups into one of the map's databases and migrates it. All that can be checked first is. It does not replay. */
export async function restoreDatabase(
  map: ErasureMap,
  files: string[],
  options: RestoreOptions = {},
): Promise<Restored> {
  const destination = destinationIn(map, options.store);
  const { store: name } = destination;
  if (!options.migrations && (options.after ?? options.takenAt))
    throw new UsageError('Name the folder of migrations with --migrations.');
  const migrations = options.migrations ? await readMigrations(options.migrations) : [];
  let pending = told(migrations, options);
  const loader = await openLoader(destination, files);
  const stores = new OpenStores(map);
  try {
    const byDate = (): Migration[] =>
      since(migrations, timeIn(basename(files[0] ?? '')) ?? timeIn(loader.madeAt ?? ''));
    if (migrations.length > 0 && !HISTORY_TABLES.some((table) => loader.filled.includes(table))) pending ??= byDate();
    await loader.refuseUnlessEmpty(await stores.rows(name));
    options.onStep?.(`Loading ${files.join(', ')} into ${name}`);
    await loader.load();
    if (migrations.length === 0) return { store: name, migrations: [] };

    const history = await historyIn(await stores.rows(name), destination.type === 'mysql');
    const unrecorded = history?.pending(migrations);
    pending ??= unrecorded ?? byDate();
    for (const migration of pending) {
      options.onStep?.(`Applying ${migration.name}`);
      await loader.migrate(migration.sql, `The migration ${migration.name}`);
      if (history && unrecorded?.includes(migration))
        await loader.migrate(history.record(migration), `Recording ${migration.name}`);
    }
    return { store: name, migrations: pending.map((migration) => migration.name) };
  } finally {
    await Promise.all([loader.close(), stores.close()]);
  }
}

/** The migrations to apply, when the flags say which. */
function told(migrations: Migration[], options: RestoreOptions): Migration[] | undefined {
  if (options.after !== undefined) return after(migrations, options.after);
  if (options.takenAt === undefined) return undefined;
  const zoned = /:\d\d(\.\d+)?[-+]\d\d:?\d\d$/.test(options.takenAt);
  const time = timeIn(zoned ? (new Date(options.takenAt).toJSON() ?? '') : options.takenAt);
  if (!time) throw new UsageError('Write --taken-at as a date or a time, such as 2026-03-01 or 2026-03-01T02:30:00Z.');
  return since(migrations, time);
}

function destinationIn(map: ErasureMap, name: string | undefined): Destination {
  const databases = Object.values(map.stores).filter(({ type }) => SQL_TYPES.some((known) => known === type));
  const names = databases.map((entry) => entry.name);
  const [entry, another] = databases.filter((candidate) => name === undefined || candidate.name === name);
  if (another) throw new UsageError(`Say which database to restore with --store: ${names.join(', ')}.`);
  if (!entry)
    throw new UsageError(
      `The map has no PostgreSQL, MySQL or SQLite store${name ? ` called ${name}.${suggestion(name, names)}` : '.'}`,
    );
  const { type, url } = entry.config as SqlConfig;
  return { store: entry.name, type, url, directory: dirname(map.file) };
}
