import { createHash } from 'node:crypto';
import type { Chunks } from '../../dump/packing.js';
import { ScratchFile } from '../../dump/scratch-file.js';
import { BlockedError } from '../../errors.js';
import { type BackupStore, stampOf } from '../../stores/backup/backup-store.js';
import { type Origin, openCopy, type Rewritten } from '../../stores/backup/copy.js';
import type { StoredObject } from '../../stores/objects/object-store.js';
import { BackupSite } from './backup-site.js';
import { changing, loggedApart, residueInBackup } from './faults.js';
import { InnerErasure } from './inner-erasure.js';
import type { Rider } from './rider.js';

/** What became of one backup: `rewritten` in place, or `unchanged`, or, for an old version, found `tainted`. */
export type Fate = 'rewritten' | 'unchanged' | 'tainted';

/**
 * Takes a pass's requests out of one backup. All is done in scratch space, and the backup is touched only by the last
 * step, which replaces it whole. A request that fails once it has changed the copy is left out, and the rest start again.
 */
export class FilePass {
  private readonly erasures = new Map<Rider, InnerErasure>();
  private spoilt = false;
  /** The requests whose subjects the backup held. */
  readonly found = new Set<Rider>();

  constructor(
    private readonly store: BackupStore,
    private readonly origin: Origin,
    private readonly object: StoredObject,
    /** Those that are still in it. */
    readonly riders: Set<Rider>,
  ) {}

  async run(): Promise<Fate> {
    while (this.riders.size > 0) {
      this.erasures.clear();
      this.found.clear();
      this.spoilt = false;
      const fate = await this.attempt();
      if (!this.spoilt) return fate;
    }
    return 'unchanged';
  }

  private async attempt(): Promise<Fate> {
    let draft: { file: ScratchFile; confirm: Rewritten['confirm'] } | undefined;
    try {
      const fate = await this.within(await this.original(), async (site): Promise<Fate> => {
        await this.erase(site);
        const changed = site.copy.changed();
        if (changed && this.object.kind !== 'current') return 'tainted';
        await this.sweep(site);
        if (this.spoilt) return 'unchanged';
        if (!changed) return this.verify(site, false).then(() => 'unchanged');
        const { chunks, confirm } = await site.copy.rewrite();
        draft = { file: await ScratchFile.holding(this.origin.folder, chunks), confirm };
        return 'rewritten';
      });
      if (!draft) return fate;
      const { file, confirm } = draft;
      await this.within(file.chunks(), async (site) => {
        confirm(site.copy);
        await this.verify(site, true);
      });
      for (const rider of this.riders) if (!(await rider.mayGoOn())) this.drop(rider);
      if (!this.spoilt) await this.replace(file);
      return fate;
    } finally {
      await draft?.file.close();
    }
  }

  private async original(): Promise<Chunks> {
    const { store, object } = this;
    if (this.origin.type === 'sqlite' && (await store.current(`${object.key}-wal`))?.size) throw loggedApart();
    const chunks = await store.objects.read(object);
    if (!chunks) throw changing(store.name, object);
    return chunks;
  }

  private async within<Result>(chunks: Chunks, work: (site: BackupSite) => Promise<Result>): Promise<Result> {
    const [{ job }] = [...this.riders] as [Rider];
    const copy = await openCopy(chunks, this.origin);
    try {
      return await work(await BackupSite.open(job, this.origin, copy));
    } finally {
      await copy.close();
    }
  }

  private async erase(site: BackupSite): Promise<void> {
    for (const rider of this.riders) {
      const erasure = (await rider.attempt(this.object, () => InnerErasure.select(site, rider.brief)))?.result;
      if (await erasure?.hasWork()) this.found.add(rider);
      if (erasure && (await rider.attempt(this.object, () => erasure.erase()))) this.erasures.set(rider, erasure);
      else this.drop(rider);
    }
  }

  /** Side by side, so that they share one reading of the dump. */
  private async sweep(site: BackupSite): Promise<void> {
    const policy = this.store.config.sweep ?? site.map.policy.sweep;
    if (policy === 'off' || this.spoilt) return;
    const sweeps = [...this.erasures].map(async ([rider, erasure]) => {
      const swept = await rider.attempt(this.object, async () => {
        const residue = await erasure.residue();
        if (residue.length > 0 && policy === 'block') throw new BlockedError(...residue.map(residueInBackup));
        erasure.gaps.push(
          ...residue.map(({ table, column, count }) => ({ code: 'residue_found', table, column, count })),
        );
      });
      if (!swept) this.drop(rider);
    });
    await Promise.all(sweeps);
  }

  /** The notes are made before the file is replaced: after that, retained rows could not be found without them. */
  private async verify(site: BackupSite, rewritten: boolean): Promise<void> {
    const { key, kind, hardLinked } = this.object;
    for (const [rider, erasure] of this.erasures) {
      const verified = await rider.attempt(this.object, async () => {
        const { tally, marks } = await erasure.verify(site);
        const theirs = rewritten && this.found.has(rider);
        const gaps = theirs && hardLinked ? [...tally.gaps, { code: 'hard_link', count: 1 }] : tally.gaps;
        await rider.book.count(
          kind === 'current' ? key : stampOf(this.object),
          { ...tally, gaps, rewritten: theirs },
          marks,
        );
      });
      if (!verified) this.drop(rider);
    }
  }

  private async replace(file: ScratchFile): Promise<void> {
    const { store, object } = this;
    await store.objects.write(object.key, file.chunks(), { replacing: object });
    const written = await store.current(object.key);
    const stored = written && (await store.objects.read(written));
    if (!stored || (await digestOf(stored)) !== (await digestOf(file.chunks()))) throw changing(store.name, object);
    for (const rider of this.riders) await rider.attempt(object, () => rider.book.note('clean', [written]));
  }

  private drop(rider: Rider): void {
    this.riders.delete(rider);
    this.erasures.delete(rider);
    this.spoilt ||= this.found.delete(rider);
  }
}

async function digestOf(chunks: Chunks): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of chunks) hash.update(chunk);
  return hash.digest('hex');
}
