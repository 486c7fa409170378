import Sqlite from 'better-sqlite3';
import type { Bind, Copies, Deletion, Dialect } from '../dialect.js';
import type { Fault } from '../faults.js';
import { stamp, tables } from './catalog.js';
import { sqlitePool } from './pool.js';
import { syntax } from './syntax.js';

/** The first that fits counts. */
const KINDS: [RegExp, Fault['kind']][] = [
  [/BUSY|LOCKED/, 'lock_timeout'],
  [/CANTOPEN|NOTADB/, 'no_database'],
  [/READONLY|PERM|AUTH/, 'rights'],
  [/IOERR|FULL|NOMEM|PROTOCOL/, 'unreachable'],
  [/FOREIGNKEY/, 'foreign_key'],
  [/UNIQUE|PRIMARYKEY/, 'duplicate'],
  [/TRIGGER/, 'refused'],
  [/CONSTRAINT|MISMATCH|TOOBIG/, 'bad_value'],
];

function faultOf(error: unknown): Fault | undefined {
  if (!(error instanceof Sqlite.SqliteError)) return undefined;
  const { code, message } = error;
  if (/^no such (table|column)/.test(message)) return { kind: 'unknown_name', code };
  return { kind: KINDS.find(([codes]) => codes.test(code))?.[1] ?? 'refused', code };
}

/**
 * We look at every foreign key ourselves, once for the whole set. SQLite's own check reads a child table without an
 * index once for each row, so it is left on only for the sake of triggers, whose deletes may count on a cascade.
 */
const deletion: Deletion = {
  isUnchecked: () => true,
  async prepare(session, doomed) {
    await session.run(`PRAGMA foreign_keys = ${doomed.some((table) => table.triggers.length > 0) ? 'ON' : 'OFF'}`);
  },
  async remove(session, doomed, entangled) {
    const count = async (): Promise<number> => {
      const counts = doomed.map(
        ({ table, where }) =>
          (bind: Bind) =>
            `(SELECT count(*) FROM ${table.sql} WHERE ${where(bind)})`,
      );
      return Number((await session.rows((bind) => `SELECT ${counts.map((one) => one(bind)).join(' + ')}`))[0]?.[0]);
    };
    if (entangled) await session.run('PRAGMA defer_foreign_keys = ON');
    // A cascade within the set takes rows that no statement counts.
    const before = entangled ? await count() : 0;
    let deleted = 0;
    for (const { table, where } of doomed)
      deleted += await session.run((bind) => `DELETE FROM ${table.sql} WHERE ${where(bind)}`);
    return deleted < before ? before - (await count()) : deleted;
  },
};

const copies: Copies = {
  async scrub(session) {
    // A full-text index keeps the words of deleted rows until it is merged.
    const indexes = await session.rows(
      "SELECT printf('\"%w\"', name) FROM sqlite_schema WHERE sql LIKE 'CREATE VIRTUAL TABLE%using fts%' AND sql NOT LIKE '%fts_vocab%'",
    );
    for (const [index] of indexes) await session.maintain(`INSERT INTO ${index} (${index}) VALUES ('optimize')`);
    await session.maintain('VACUUM');
    const [checkpoint] = await session.rows('PRAGMA wal_checkpoint(TRUNCATE)');
    return checkpoint?.[0] === '0';
  },
};

export const dialect: Dialect = { pool: sqlitePool, faultOf, stamp, tables, syntax, deletion, copies };
