import { BlockedError } from '../../errors.js';
import type { BackupStore } from '../../stores/backup/backup-store.js';
import type { Origin } from '../../stores/backup/copy.js';
import { collect, hasContent, type StoredObject } from '../../stores/objects/object-store.js';
import type { Job } from '../job.js';
import { changing } from './faults.js';
import { type Fate, FilePass } from './file-pass.js';
import { Rider } from './rider.js';
import { changedLive, checkSource, originOf } from './source.js';

/**
 * Goes through a store's backups once for all these jobs, which must share a map, and leaves each its outcome in its
 * logbook. It is safe to repeat, and skips what a job has already seen clean. One must run at a time for a store.
 */
export async function runPass(jobs: Job[], store: BackupStore): Promise<void> {
  const riders = jobs.map((job) => new Rider(job, store));
  const aboard = (): Rider[] => riders.filter(({ left }) => !left);
  for (const rider of riders) await rider.attempt(undefined, () => rider.board());
  try {
    const [first] = aboard();
    if (first) {
      checkSource(first.job.map, store);
      await new Pass(store, await originOf(first.job, store), aboard).run();
    }
  } catch (error) {
    for (const rider of aboard()) rider.fail(undefined, error);
  }
  for (const rider of riders) {
    const outcome = rider.outcome();
    // One whose notes cannot be written has ended meanwhile, or will ask again.
    if (outcome) await rider.attempt(undefined, () => rider.book.put({ outcome }));
  }
}

class Pass {
  constructor(
    private readonly store: BackupStore,
    private readonly origin: Origin,
    private readonly aboard: () => Rider[],
  ) {}

  async run(): Promise<void> {
    const { store } = this;
    const listed = (await store.list()).filter(hasContent);
    await store.removeDrafts(listed);
    for (const key of new Set(listed.map((object) => object.key))) await this.cleanKey(key);
    // What is soft-deleted cannot be read, so it counts as holding the subject until it is purged.
    const softDeleted = (await store.list()).filter(({ kind }) => kind === 'soft-deleted');
    for (const { job, book, isClean } of softDeleted.length > 0 ? this.aboard() : []) {
      if (!job.followUp || changedLive(job, store.config.of))
        await book.note(
          'condemned',
          softDeleted.filter((object) => !isClean(object)),
        );
    }
  }

  private async cleanKey(key: string): Promise<void> {
    const copies = async (): Promise<StoredObject[]> => collect(this.store.objects.find([key]));
    const before = (await copies()).filter(hasContent);
    const current = before.find(({ kind }) => kind === 'current');
    const done = current && (await this.clean(current));
    if (done?.fate === 'rewritten') {
      const old = (await copies()).filter(
        (object) => object.kind !== 'current' && (hasContent(object) || object.kind === 'soft-deleted'),
      );
      return this.condemn(old, done.riders);
    }
    // A crash may have come between a rewrite and the removal, and an old version may be another night's backup.
    for (const object of before.filter((copy) => copy !== current)) {
      const { fate, riders } = await this.clean(object);
      if (fate === 'tainted') await this.condemn([object], riders);
    }
  }

  /** Gives the requests whose subjects it held. */
  private async clean(object: StoredObject): Promise<{ fate: Fate; riders: Rider[] }> {
    const riders = new Set<Rider>();
    for (const rider of this.aboard()) if (!rider.isClean(object) && (await rider.mayGoOn())) riders.add(rider);
    const pass = new FilePass(this.store, this.origin, object, riders);
    try {
      // A failed backup may leave an empty file.
      const fate = object.size > 0 ? await pass.run() : 'unchanged';
      for (const rider of riders) {
        if (fate === 'unchanged' || !pass.found.has(rider))
          await rider.attempt(object, () => rider.book.note('clean', [object]));
      }
      return { fate, riders: [...pass.found] };
    } catch (error) {
      // A backup that is still being written looks cut short.
      const unfinished =
        error instanceof BlockedError && object.kind === 'current' && (await this.store.isChanging(object));
      for (const rider of riders) rider.fail(object, unfinished ? changing(this.store.name, object) : error);
      return { fate: 'unchanged', riders: [] };
    }
  }

  private async condemn(objects: StoredObject[], riders: Rider[]): Promise<void> {
    for (const rider of riders) await rider.attempt(undefined, () => rider.book.note('condemned', objects));
    await this.store.remove(objects);
  }
}
