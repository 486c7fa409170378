import { countOf } from '../../count-of.js';
import { addDuration, DAY_MS, durationMs } from '../../duration.js';
import { BlockedError } from '../../errors.js';
import { type BackupStore, stampOf } from '../../stores/backup/backup-store.js';
import { hasContent, type StoredObject } from '../../stores/objects/object-store.js';
import type { Job, Verdict } from '../job.js';
import type { Method } from './eraser.js';
import { digestOf, latest, unreached } from './listed.js';
import { changedLive, retentionIn } from './source.js';

/** Which backups were made before the erasure. */
interface Cutoff {
  /** The time of the newest, by the store's own clock. Absent when there was none. */
  madeBy?: string;
  /** When one that was then being made will have appeared. */
  finishedBy?: string;
  /** The same backups by name, since moving or touching a file can change its time. */
  marks: string[];
}

const MOST_MARKS = 20_000;
const entryName = ({ name }: BackupStore, which: 'cutoff' | 'inherited'): string => `backup/${name}/${which}`;
const isCopy = (object: StoredObject): boolean => hasContent(object) || object.kind === 'soft-deleted';

function markOf({ map }: Job, store: BackupStore, object: StoredObject): string {
  // SQLite files grow by whole pages, so a new one under an old name often has the old one's size.
  const bySize = map.stores[store.config.of]?.type !== 'sqlite' && !object.version;
  return digestOf(bySize ? `${object.size} ${object.key}` : stampOf(object));
}

async function cutoffOf({ notebook }: Job, store: BackupStore): Promise<Cutoff | undefined> {
  return (
    (await notebook.get<Cutoff>(entryName(store, 'cutoff'))) ?? notebook.get<Cutoff>(entryName(store, 'inherited'))
  );
}

/** For backups that cannot be edited: it notes which there are, and looks later that they have gone. */
export const expiring: Method = {
  async select() {},

  async erase(job, store) {
    const { of, takes } = store.config;
    // A follow-up that has deleted retained rows starts the wait again, for the backups that hold those.
    if ((job.followUp && !changedLive(job, of)) || (await job.notebook.get(entryName(store, 'cutoff'))))
      return undefined;
    const copies = (await store.list()).filter(isCopy);
    const finishedBy = durationMs(takes) > 0 ? addDuration(job.now(), takes).toISOString() : undefined;
    const cutoff: Cutoff = {
      madeBy: latest([...copies.map(({ modifiedAt }) => modifiedAt.toISOString()), finishedBy]),
      finishedBy,
      marks: copies.slice(-MOST_MARKS).map((object) => markOf(job, store, object)),
    };
    await job.notebook.put({ [entryName(store, 'cutoff')]: cutoff });
    return undefined;
  },

  async verify(job, store) {
    const { of, keptFor = '0' } = store.config;
    const now = job.now().toISOString();
    const { madeBy = '', finishedBy = '', marks = [] } = (await cutoffOf(job, store)) ?? {};
    const listed = await store.list();
    const marked = new Set(marks);
    const left = listed.filter(
      (object) =>
        isCopy(object) && (object.modifiedAt.toISOString() <= madeBy || marked.has(markOf(job, store, object))),
    );
    const due = madeBy && addDuration(new Date(madeBy), keptFor).toISOString();
    const overdue = due <= now ? left.filter(hasContent) : [];
    if (job.followUp && overdue.length > 0) throw stillThere(store, overdue, due);

    const purges = left.flatMap(({ kind, purgeAt }) =>
      kind === 'soft-deleted' ? [purgeAt ?? new Date(job.now().getTime() + DAY_MS)] : [],
    );
    const waiting = left.some(hasContent) || finishedBy > now;
    const goneBy = latest([waiting ? due : undefined, ...purges.map((date) => date.toISOString())]);
    const retention = retentionIn(job, of);
    const until = latest([goneBy, retention && addDuration(new Date(retention.last), keptFor).toISOString()]);
    const [revisit] = [goneBy, retention?.first].filter((date) => date !== undefined).sort();
    const verdict: Verdict = {
      remaining: 0,
      report: {
        outcome: goneBy ? 'recoverable' : retention ? 'retained' : 'erased',
        counts: left.length > 0 ? { recoverable: left.length } : {},
        method: 'expire',
        verified: goneBy
          ? 'Listed the backups that were made before the erasure'
          : 'Listed the backups: none from before the erasure is left',
        until,
        basis: retention?.basis.join('; '),
      },
      notCovered: job.followUp ? [] : unreached(store, listed),
      revisitAt: revisit ? new Date(revisit) : undefined,
    };
    return verdict;
  },

  async carryOver(job, store) {
    const cutoff = await cutoffOf(job, store);
    return cutoff ? { [entryName(store, 'inherited')]: cutoff } : {};
  },
};

function stillThere({ name }: BackupStore, overdue: StoredObject[], due: string): BlockedError {
  const message = `${name} still has ${countOf(overdue.length, 'backup')} from before the erasure, such as ${overdue[0]?.key}, that should have gone by ${due}. Remove each with its old versions, or raise keptFor, then retry.`;
  return new BlockedError({ code: 'backup_overdue', store: name, message });
}
