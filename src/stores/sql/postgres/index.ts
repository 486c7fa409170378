import type { Deletion, Dialect, Session, SqlTable } from '../dialect.js';
import { stamp, tables } from './catalog.js';
import { copies, family } from './copies.js';
import { faultOf } from './faults.js';
import { postgresPool } from './pool.js';
import { syntax } from './syntax.js';

/** About 32 MB of a table. */
const SLICE_PAGES = 4096;

const deletion: Deletion = {
  isUnchecked: () => false,
  async remove(session, doomed) {
    const [only] = doomed;
    if (only && doomed.length === 1)
      return session.run((bind) => `DELETE FROM ${only.table.sql} WHERE ${only.where(bind)}`);
    // Foreign keys are checked when a statement ends, so one statement can take a whole cycle.
    const [row] = await session.rows((bind) => {
      const steps = doomed.map(
        ({ table, where }, at) => `d${at} AS (DELETE FROM ${table.sql} WHERE ${where(bind)} RETURNING 1)`,
      );
      return `WITH ${steps.join(', ')} SELECT ${doomed.map((_, at) => `(SELECT count(*) FROM d${at})`).join(' + ')}`;
    });
    return Number(row?.[0]);
  },
};

/** Ranges of pages, across all partitions at once. The last is open, for rows that arrive meanwhile. */
async function slices(session: Session, table: SqlTable): Promise<string[]> {
  const [row] = await session.rows(
    (bind) => `WITH RECURSIVE ${family(bind([table.sql]))}
      SELECT max(pages), sum(pages) FROM family, LATERAL (SELECT pg_relation_size(id) / current_setting('block_size')::int) size(pages)`,
  );
  const count = Math.ceil(Number(row?.[1]) / SLICE_PAGES);
  if (count <= 1) return ['1 = 1'];
  const edge = (at: number): string => `'(${Math.ceil((Number(row?.[0]) * at) / count)},0)'`;
  return Array.from(
    { length: count },
    (_, at) => `ctid >= ${edge(at)}${at + 1 < count ? ` AND ctid < ${edge(at + 1)}` : ''}`,
  );
}

export const dialect: Dialect = { pool: postgresPool, faultOf, stamp, tables, syntax, deletion, copies, slices };
