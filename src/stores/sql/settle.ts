import { setTimeout as sleep } from 'node:timers/promises';
import { countOf } from '../../count-of.js';
import { BlockedError, PassingError } from '../../errors.js';
import type { Settlement } from '../rows.js';
import type { Database } from './database.js';

const REPLICA_WAIT_MS = 3000;
const LONGEST_POLL_MS = 200;

export async function settle(
  primary: Database,
  replicas: Database[],
  names: string[],
  scrub: boolean,
): Promise<Settlement> {
  const { copies } = primary.dialect;
  const { refreshViews } = copies;
  const tables = await Promise.all(names.map((name) => primary.table(name)));
  const unreached = tables
    .filter((table) => table.versioned)
    .map(({ name }) => ({ code: 'versioned_history', table: name }));
  const settlement: Settlement = { notes: [], unreached };

  const views =
    refreshViews && tables.length > 0
      ? await primary.use({ action: 'refresh' }, (session) => refreshViews(session, tables))
      : [];
  if (views.length > 0) settlement.notes.push(`Refreshed materialized views: ${views.join(', ')}.`);

  // Before the scrub too, so that waiting for a replica does not rewrite the tables on every try.
  await awaitReplicas(primary, replicas);
  if (scrub && tables.length > 0) {
    const relations = [...tables.map((table) => table.sql), ...views];
    if (!(await primary.use({ action: 'scrub' }, (session) => copies.scrub(session, relations)))) {
      const message = `An older transaction in ${primary.store} can still see the erased rows, so their bytes cannot be cleared until it ends.`;
      throw new PassingError({ code: 'scrub_waiting', store: primary.store, message });
    }
    settlement.scrubbed = unreached.length === 0;
    settlement.notes.push("Rewrote the tables' data files. The database's own log may hold the old rows for longer.");
  }
  if (replicas.length > 0 && copies.replication) {
    settlement.notes.push(`${countOf(replicas.length, 'replica')} had replayed the erasure.`);
  }
  return settlement;
}

async function awaitReplicas(primary: Database, replicas: Database[]): Promise<void> {
  const { replication } = primary.dialect.copies;
  if (!replication || replicas.length === 0) return;
  const { store } = primary;
  const position = await primary.use({ action: 'read' }, replication.position);
  if (position === undefined) {
    const message = `${store} has replicas, but no GTIDs to tell when they have caught up. Switch on its binary log and GTIDs, or take replicas out of the map.`;
    throw new BlockedError({ code: 'replica_unknown', store, message });
  }
  const deadline = Date.now() + REPLICA_WAIT_MS;
  for (const [at, replica] of replicas.entries()) {
    for (let pause = 5; ; pause = Math.min(pause * 2, LONGEST_POLL_MS)) {
      const replayed = await replica.use({ action: 'read' }, (session) => replication.hasReplayed(session, position));
      if (replayed) break;
      if (replayed === undefined) {
        const message = `Replica ${at + 1} of ${store} does not replay its log, so there is no telling when it has caught up. Correct its URL, or map it as a store of its own.`;
        throw new BlockedError({ code: 'replica_unknown', store, message });
      }
      if (Date.now() > deadline) {
        const message = `Replica ${at + 1} of ${store} has not yet replayed the erasure. The request goes on when it has.`;
        throw new PassingError({ code: 'replica_behind', store, message });
      }
      await sleep(pause);
    }
  }
}
