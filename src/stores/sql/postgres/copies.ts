import { BlockedError } from '../../../errors.js';
import type { Copies, Session, SqlTable } from '../dialect.js';

/** These relations with their partitions and heirs. */
export const family = (names: string): string => `
  family(id) AS (
    SELECT unnest(${names}::text[])::regclass::oid
    UNION SELECT inhrelid FROM pg_inherits JOIN family ON inhparent = id
  )`;

/**
 * A view depends on what its rule reads: tables, other views, and functions that declare their tables. Each comes
 * after all that it reads. The limit on depth is for views that were redefined into a loop.
 */
const staleViews = (names: string): string => `
  WITH RECURSIVE ${family(names)},
  changed(id) AS (SELECT id FROM family UNION SELECT inhparent FROM pg_inherits JOIN changed ON inhrelid = id),
  reader(class, id, depth) AS (
    SELECT 'pg_class'::regclass::oid, id, 0 FROM changed
    UNION
    SELECT CASE WHEN r.oid IS NULL THEN d.classid ELSE 'pg_class'::regclass::oid END, coalesce(r.ev_class, d.objid), depth + 1
    FROM reader JOIN pg_depend d ON d.refclassid = reader.class AND d.refobjid = reader.id
    LEFT JOIN pg_rewrite r ON d.classid = 'pg_rewrite'::regclass AND r.oid = d.objid AND r.ev_type = '1'
    WHERE depth < 100 AND (r.ev_class <> reader.id OR d.classid = 'pg_proc'::regclass)
  )
  SELECT c.oid::regclass, pg_has_role(relowner, 'USAGE'), EXISTS (
    SELECT FROM pg_index WHERE indrelid = c.oid AND indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL)
  FROM reader JOIN pg_class c ON c.oid = reader.id AND reader.class = 'pg_class'::regclass
  WHERE relkind = 'm' AND relispopulated GROUP BY c.oid, relowner ORDER BY max(depth), c.oid`;

async function refreshViews(session: Session, tables: SqlTable[]): Promise<string[]> {
  const views = await session.rows((bind) => staleViews(bind(tables.map((table) => table.sql))), true);
  for (const [view, isOurs, hasKey] of views) {
    // With a unique index it can be refreshed while the application reads it.
    await session
      .maintain(`REFRESH MATERIALIZED VIEW ${hasKey === 't' ? 'CONCURRENTLY ' : ''}${view}`)
      .catch((error) => {
        if (isOurs === 't' || error?.code !== '42501') throw error;
        throw notOwner(`refresh the materialized view ${view}, which holds a copy of erased rows`);
      });
  }
  return views.map(([view]) => view ?? '');
}

function notOwner(deed: string): BlockedError {
  const message = `Only its owner may ${deed}. Make the url's user a member of the owning role, then retry.`;
  return new BlockedError({ code: 'hidden_rows', message });
}

/** Whether anything that began before `xid` may still need old rows: VACUUM FULL would copy those into the new file. */
const olderSnapshots = (xid: string): string => `
  SELECT 1 FROM (
    SELECT unnest(ARRAY[backend_xmin, backend_xid]) FROM pg_stat_activity
    WHERE pid <> pg_backend_pid() AND (datname = current_database() OR datname IS NULL)
    UNION ALL SELECT xmin FROM pg_replication_slots
    UNION ALL SELECT transaction FROM pg_prepared_xacts
  ) held(id) WHERE age(id) > age((${xid}::int8 % 4294967296)::text::xid) LIMIT 1`;

const SNAPSHOT_WAITS = 20;

async function scrub(session: Session, relations: string[]): Promise<boolean> {
  // VACUUM passes over a table of someone else's with only a warning.
  const [foreign] = await session.rows(
    (bind) => `WITH RECURSIVE ${family(bind(relations))}
      SELECT id::regclass FROM family JOIN pg_class ON oid = id WHERE NOT pg_has_role(relowner, 'USAGE')
        AND NOT pg_has_role((SELECT datdba FROM pg_database WHERE datname = current_database()), 'USAGE')
        AND CASE WHEN current_setting('server_version_num')::int < 170000 THEN true
          ELSE NOT has_table_privilege(id, 'MAINTAIN') END`,
  );
  if (foreign) throw notOwner(`scrub ${foreign[0]}`);
  const [now] = await session.rows('SELECT txid_snapshot_xmax(txid_current_snapshot())');
  for (let waits = 0; (await session.rows((bind) => olderSnapshots(bind(now?.[0] ?? '')))).length > 0; waits++) {
    if (waits === SNAPSHOT_WAITS) return false;
    await session.rows('SELECT pg_sleep(0.1)');
  }
  const members = await session.rows(
    (bind) =>
      `WITH RECURSIVE ${family(bind(relations))} SELECT id::regclass, relkind FROM family JOIN pg_class ON oid = id`,
  );
  for (const [member, kind] of members) {
    // ANALYZE replaces the sample values in the planner's statistics.
    await session.maintain(kind === 'p' ? `ANALYZE ${member}` : `VACUUM (FULL, ANALYZE) ${member}`);
  }
  return true;
}

export const copies: Copies = {
  refreshViews,
  scrub,
  replication: {
    async position(primary) {
      // With synchronous_commit off, a commit may not have been written yet. Its place is known from the insert
      // position, but a standby never reaches that when it lies just past a page's header.
      const [row] = await primary.rows(`
        SELECT CASE WHEN current_setting('synchronous_commit') <> 'off' THEN pg_current_wal_flush_lsn()
          WHEN (inserted - '0/0') % current_setting('wal_block_size')::int <= 40
          THEN inserted - (inserted - '0/0') % current_setting('wal_block_size')::int ELSE inserted END
        FROM pg_current_wal_insert_lsn() inserted`);
      return row?.[0] ?? undefined;
    },
    async hasReplayed(replica, position) {
      const [row] = await replica.rows(
        (bind) => `SELECT pg_last_wal_replay_lsn() >= ${bind(position)}::pg_lsn WHERE pg_is_in_recovery()`,
      );
      return row && row[0] === 't';
    },
  },
};
