import { readdir, readFile } from 'node:fs/promises';
import type pg from 'pg';
import { UsageError } from '../errors.js';
import { codesOf } from './faults.js';

const MIGRATIONS = new URL('../../prisma/migrations/', import.meta.url);
const DUPLICATE_TABLE = '42P07';

/** Applies every migration that the ledger lacks: all of them, or none. */
export async function migrate(pool: pg.Pool): Promise<void> {
  const entries = await readdir(MIGRATIONS, { withFileTypes: true });
  const known = entries.flatMap((entry) => (entry.isDirectory() ? [entry.name] : [])).sort();
  const client = await pool.connect();
  try {
    // An up-to-date ledger needs no lock, and no right to change the schema.
    if ((await pending(client, known)).length > 0) await applyPending(client, known);
    client.release();
  } catch (error) {
    // Closing the connection rolls back.
    client.release(true);
    if (!codesOf(error).includes(DUPLICATE_TABLE)) throw error;
    throw new UsageError(
      "The ledger's database has a table of another application with the name of one of ours. " +
        'Nothing was changed. Give the ledger a database of its own.',
    );
  }
}

async function applyPending(client: pg.PoolClient, known: string[]): Promise<void> {
  await client.query(`
    BEGIN;
    SELECT pg_advisory_xact_lock(1701209697, 1);
    CREATE TABLE IF NOT EXISTS ledger_migrations (
      name text PRIMARY KEY,
      applied_at timestamptz(3) NOT NULL DEFAULT CURRENT_TIMESTAMP
    )`);
  for (const name of await pending(client, known)) {
    await client.query(await readFile(new URL(`${name}/migration.sql`, MIGRATIONS), 'utf8'));
    await client.query('INSERT INTO ledger_migrations (name) VALUES ($1)', [name]);
  }
  await client.query('COMMIT');
}

async function pending(client: pg.PoolClient, known: string[]): Promise<string[]> {
  const table = await client.query("SELECT 1 WHERE to_regclass('public.ledger_migrations') IS NOT NULL");
  if (table.rowCount === 0) return known;
  const { rows } = await client.query<{ name: string }>('SELECT name FROM public.ledger_migrations ORDER BY name');
  const applied = rows.map(({ name }) => name);
  const unknown = applied.find((name) => !known.includes(name));
  if (unknown) {
    throw new UsageError(
      `The ledger was written by a newer release of Efface (it has the migration ${unknown}). ` +
        'Nothing was changed. Upgrade Efface to use it.',
    );
  }
  return known.filter((name) => !applied.includes(name));
}
