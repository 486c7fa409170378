import pg from 'pg';
import { BlockedError, errorLabel, PassingError } from '../../errors.js';

/** Keys that were just destroyed. It holds only random ids, counts and a time. */
export type Destruction = {
  ids: string[];
  /** Of those ids, how many had a key. The rest only bar a name. */
  destroyed: number;
  cacheMs: number;
  /** When the last cache lets go, in milliseconds on the database's clock. */
  clearAt: number;
};

const NO_RIGHTS = 'Let its user select, insert, update and delete on subject_keys.';

const REFUSALS: [RegExp, string, string][] = [
  [/^42P01$/, 'no_key_table', 'This database has no subject keys. Set url to the one that efface/crypto is given.'],
  [/^3D000$/, 'bad_connection', 'The database does not exist. Check the url.'],
  [/^28/, 'bad_connection', 'The user name or password was refused. Check the url.'],
  [/^ERR_INVALID_URL$/, 'bad_connection', 'The url cannot be read. Percent-encode special characters in the password.'],
  [/^42501$/, 'missing_rights', NO_RIGHTS],
];

const NOW_MS = '(extract(epoch FROM clock_timestamp()) * 1000)::float8';

/** The `subject_keys` table, as one who has no master key sees it: able to destroy a key, and never to read one. */
export class KeyTable {
  private readonly pool: pg.Pool;

  constructor(
    private readonly store: string,
    url: string,
  ) {
    this.pool = new pg.Pool({ connectionString: url, max: 4, connectionTimeoutMillis: 30_000, keepAlive: true });
    this.pool.on('error', () => {});
  }

  async checkRights(): Promise<void> {
    const { allowed } = await this.one<{ allowed: boolean }>(`
      SELECT bool_and(has_table_privilege('public.subject_keys', needed)) AS allowed
      FROM unnest(ARRAY['select', 'insert', 'update', 'delete']) AS needed`);
    if (!allowed) throw new BlockedError({ code: 'missing_rights', store: this.store, message: NO_RIGHTS });
  }

  async countLive(nameHashes: string[]): Promise<number> {
    const { live } = await this.one<{ live: number }>(
      'SELECT count(wrapped_key)::int AS live FROM public.subject_keys WHERE name_hash = ANY ($1)',
      [nameHashes],
    );
    return live;
  }

  /** Also bars each name, so that a write that is under way cannot make the subject a new key. */
  async destroy(nameHashes: string[]): Promise<Destruction> {
    const destruction = await this.one<Omit<Destruction, 'clearAt'>>(
      `WITH gone AS (
         INSERT INTO public.subject_keys AS stored (id, name_hash, destroyed_at)
         SELECT gen_random_uuid(), name_hash, now() FROM unnest($1::text[]) AS name_hash ORDER BY name_hash
         ON CONFLICT (name_hash) DO UPDATE
         SET wrapped_key = NULL, wrapping_key_id = NULL, destroyed_at = coalesce(stored.destroyed_at, now())
         RETURNING id, cache_ms
       )
       SELECT coalesce(array_agg(id::text), '{}') AS ids, count(cache_ms)::int AS destroyed,
         coalesce(max(cache_ms), 0) AS "cacheMs"
       FROM gone`,
      [nameHashes],
    );
    // Read after the commit: until then a cache could still be filled.
    const { now } = await this.one<{ now: number }>(`SELECT ${NOW_MS} AS now`);
    return { ...destruction, clearAt: now + destruction.cacheMs };
  }

  readBack(ids: string[]): Promise<{ live: number; now: number }> {
    return this.one(
      `SELECT count(wrapped_key)::int AS live, ${NOW_MS} AS now FROM public.subject_keys WHERE id = ANY ($1::uuid[])`,
      [ids],
    );
  }

  /** Leaves only the random ids of the destroyed keys. Whoever has one of the names next gets a new key. */
  async forgetNames(ids: string[]): Promise<void> {
    await this.one(
      `WITH bars AS (DELETE FROM public.subject_keys WHERE id = ANY ($1::uuid[]) AND cache_ms IS NULL),
         names AS (
           UPDATE public.subject_keys SET name_hash = NULL
           WHERE id = ANY ($1::uuid[]) AND cache_ms IS NOT NULL AND wrapped_key IS NULL
         )
       SELECT 1`,
      [ids],
    );
  }

  close(): Promise<void> {
    return this.pool.end();
  }

  private async one<Row>(sql: string, values?: unknown[]): Promise<Row> {
    try {
      return (await this.pool.query(sql, values)).rows[0];
    } catch (error) {
      const { store } = this;
      const refusal = REFUSALS.find(([pattern]) => pattern.test(String((error as { code?: string }).code)));
      if (refusal) throw new BlockedError({ code: refusal[1], store, message: refusal[2] });
      const message = `The database of keys is not available (${errorLabel(error)}).`;
      throw new PassingError({ code: 'store_unavailable', store, message });
    }
  }
}
