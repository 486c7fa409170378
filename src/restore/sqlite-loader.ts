import { createWriteStream, existsSync } from 'node:fs';
import { copyFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { pipeline } from 'node:stream/promises';
import Sqlite from 'better-sqlite3';
import { unreadable } from '../dump/faults.js';
import { makeWhole, openLocal } from '../dump/local-file.js';
import { ScratchFolder } from '../dump/scratch-folder.js';
import { BlockedError, UsageError } from '../errors.js';
import { fileOf } from '../stores/sql/sqlite/pool.js';
import type { Destination } from './client.js';
import type { Loader } from './loader.js';

function using<Result>(file: string, work: (database: Sqlite.Database) => Result): Result {
  const database = new Sqlite(file, { fileMustExist: true });
  try {
    return work(database);
  } finally {
    database.close();
  }
}

export async function sqliteLoader(destination: Destination, [file = '', ...others]: string[]): Promise<Loader> {
  const { store } = destination;
  const { format, chunks } = await openLocal(file);
  if (format !== 'sqlite' || others.length > 0) {
    throw new UsageError(
      `${store} is SQLite, so name one database file, gzipped or not, as .backup or VACUUM INTO writes it.`,
    );
  }
  const target = fileOf(destination);
  const scratch = await ScratchFolder.create(tmpdir());
  const copy = scratch.file('backup.db');
  let filled: string[];
  try {
    await pipeline(chunks, createWriteStream(copy, { mode: 0o600 }));
    filled = using(copy, (database) => {
      if (database.pragma('quick_check(1)', { simple: true }) !== 'ok')
        throw new Sqlite.SqliteError('', 'SQLITE_CORRUPT');
      return database.prepare<[], string>("SELECT name FROM sqlite_schema WHERE type = 'table'").pluck().all();
    });
  } catch (error) {
    await scratch.close();
    throw error instanceof Sqlite.SqliteError ? unreadable(`SQLite finds ${file} damaged (${error.code}).`) : error;
  }

  return {
    filled,
    close: () => scratch.close(),

    async refuseUnlessEmpty(rows) {
      const [table] = existsSync(target) ? (await rows.schema()).tables.keys() : [];
      if (table)
        throw new UsageError(
          `${store} is not empty: it has the table ${table}. Point its url at a new file. Nothing was changed.`,
        );
    },

    async load() {
      // An earlier database's log would be applied to this one.
      await Promise.all(['-wal', '-shm', '-journal'].map((ending) => rm(target + ending, { force: true })));
      await makeWhole(target, (draft) => copyFile(copy, draft));
    },

    async migrate(sql, what) {
      try {
        // Migrations rebuild tables, which with foreign keys on would cascade.
        using(target, (database) => database.exec('PRAGMA foreign_keys = OFF').exec(sql));
      } catch (error) {
        if (!(error instanceof Sqlite.SqliteError)) throw error;
        throw new BlockedError({
          code: 'restore_failed',
          store,
          message: `${what} failed with ${error.code}. Run it with sqlite3 to see the full message.`,
        });
      }
    },
  };
}
