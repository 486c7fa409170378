import { BlockedError } from '../../errors.js';
import { tableId } from '../../map/graph.js';
import { type ErasureMap, rowsConfigOf } from '../../map/schema.js';
import type { BackupStore } from '../../stores/backup/backup-store.js';
import type { Origin } from '../../stores/backup/copy.js';
import { sourceFault } from '../../stores/backup/source-fault.js';
import type { SqlConfig } from '../../stores/sql/config.js';
import type { Job, Subject } from '../job.js';

// What a backup store needs to know of the live store that it holds backups of.

export function checkSource(map: ErasureMap, { name, config }: BackupStore): void {
  const message = sourceFault(config, map.stores);
  if (message) throw new BlockedError({ code: 'bad_backup', store: name, message: `${name}: ${message}` });
}

export async function originOf(job: Job, { config, scratch }: BackupStore): Promise<Origin> {
  const { type, url, tables, impersonal } = rowsConfigOf(job.map, config.of) as SqlConfig;
  // A URL with no host, which names a socket, is not one that URL can parse.
  const [, path = '', query] = /^\w+:\/\/[^/]*\/([^?]*)\??(.*)$/.exec(url) ?? [];
  return {
    name: config.of,
    type,
    config: { tables: { ...tables, ...config.olderTables }, impersonal },
    live: job.waived.includes(config.of) ? undefined : await (await job.stores.rows(config.of)).schema(),
    database: config.database ?? decodeURIComponent(path),
    schema: config.schema ?? new URLSearchParams(query).get('schema') ?? undefined,
    folder: scratch,
    signal: job.signal,
  };
}

/** Rows that are kept for now. Every backup that is made meanwhile holds them too. */
export interface Retention {
  /** When the first and the last of them are due. */
  first: string;
  last: string;
  basis: string[];
}

export function retentionIn({ map, selection }: Job, store: string): Retention | undefined {
  const kept = selection.entries(undefined, 'retained', 'waiting').filter((entry) => entry.store === store);
  const own = kept.filter(({ fate }) => fate === 'retained');
  // A row that waits may wait for one in another store.
  const deciding = own.length < kept.length ? selection.entries(undefined, 'retained') : own;
  return merged(
    deciding.flatMap(({ due, store, table }) => {
      const basis = rowsConfigOf(map, store)?.tables[table]?.retain?.basis;
      return due ? [{ first: due[0], last: due[1], basis: basis ? [basis] : [] }] : [];
    }),
  );
}

export function merged(retentions: (Retention | undefined)[]): Retention | undefined {
  const all = retentions.filter((retention) => retention !== undefined);
  const dates = all.flatMap(({ first, last }) => [first, last]).sort();
  const [first, last] = [dates[0], dates.at(-1)];
  return first && last ? { first, last, basis: [...new Set(all.flatMap(({ basis }) => basis))] } : undefined;
}

/** Whether this job changed the live store, so that the backups made until now hold what it no longer does. */
export function changedLive({ selection }: Job, store: string): boolean {
  return selection
    .entries(undefined, 'owned', 'retained', 'mentioned', 'unshared')
    .some((entry) => entry.store === store && !entry.settled);
}

export function homeId({ map, subject }: Pick<Job, 'map' | 'subject'>): string {
  const home = map.subjects[subject.kind];
  return tableId(home?.store ?? '', home?.table ?? '');
}

/** A follow-up knows the subject's identifiers only when a recheck is to come. */
export function isNamed({ identifiers }: Subject): boolean {
  return Object.values(identifiers).some((values) => values.length > 0);
}
