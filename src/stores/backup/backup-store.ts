import { tmpdir } from 'node:os';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { batchesOf } from '../../batches-of.js';
import { globPattern } from '../../dump/glob.js';
import { ScratchFile } from '../../dump/scratch-file.js';
import { problemsOf } from '../../errors.js';
import type { Problem } from '../../problem.js';
import { openObjectStore } from '../objects/kinds.js';
import { collect, hasContent, type ObjectStore, type StoredObject } from '../objects/object-store.js';
import type { Store, StoreContext } from '../store.js';
import type { BackupConfig } from './kinds.js';

/** A file that is being written grows within this time. */
const QUIET_MS = 1000;

/** Tells one content of one backup from any other, whether it is the current version or has become an old one. */
export function stampOf({ key, version, etag, size, modifiedAt }: StoredObject): string {
  return JSON.stringify([key, version && version !== 'null' ? version : (etag ?? `${size}@${modifiedAt.getTime()}`)]);
}

/** The backups of one store, in a folder or a bucket. */
export class BackupStore implements Store {
  readonly name: string;
  readonly scratch: string;
  private readonly pattern: RegExp;

  private constructor(
    readonly config: BackupConfig,
    readonly objects: ObjectStore,
    private readonly prefix: string,
    context: StoreContext,
  ) {
    this.name = context.name;
    this.scratch = config.scratch ? resolve(context.directory, config.scratch) : tmpdir();
    this.pattern = globPattern(config.match);
  }

  static async open(config: BackupConfig, context: StoreContext): Promise<BackupStore> {
    const [prefix = ''] = config.match.split(/[*?]/);
    return new BackupStore(
      config,
      await openObjectStore(config.in, { ...context, checkUnder: prefix }),
      prefix,
      context,
    );
  }

  /** All that is kept under a matching name, of every kind, read afresh. */
  async list(): Promise<StoredObject[]> {
    const found: StoredObject[] = [];
    for await (const page of this.objects.list([this.prefix])) {
      found.push(
        ...page.filter(({ key, kind }) => kind === 'beyond-link' || (!key.endsWith('/') && this.pattern.test(key))),
      );
    }
    return found.sort((left, right) => left.key.localeCompare(right.key));
  }

  async current(key: string): Promise<StoredObject | undefined> {
    return (await collect(this.objects.find([key]))).find(({ kind }) => kind === 'current');
  }

  /** Removes old versions, as far as locks allow. A current backup is never removed. */
  async remove(copies: StoredObject[]): Promise<void> {
    const old = copies.filter(({ kind }) => kind === 'old' || kind === 'snapshot');
    for (const batch of batchesOf(old, this.objects.batchSize)) await this.objects.remove(batch);
  }

  /** Whether the file is changing, as one does while the backup is still being made. */
  async isChanging(object: StoredObject): Promise<boolean> {
    if (Date.now() - object.modifiedAt.getTime() < QUIET_MS) await sleep(QUIET_MS);
    const now = await this.current(object.key);
    return !now || stampOf(now) !== stampOf(object);
  }

  /** Removes the half-written copies that a crash left beside these backups. They hold everyone else's data. */
  async removeDrafts(beside: StoredObject[]): Promise<void> {
    const prefixes = [...new Set(beside.map(({ key }) => `${key.slice(0, key.lastIndexOf('/') + 1)}.efface-`))];
    const drafts = async (): Promise<StoredObject[]> =>
      (await collect(this.objects.list(prefixes))).filter(({ kind }) => kind === 'upload');
    const seen = new Set((await drafts()).map(stampOf));
    if (seen.size === 0) return;
    await sleep(QUIET_MS);
    await this.objects.remove((await drafts()).filter((draft) => seen.has(stampOf(draft))));
  }

  async check(): Promise<Problem[]> {
    const store = this.name;
    try {
      // To let backups expire takes no right to change them.
      const problems = this.config.method === 'rewrite' ? await this.objects.check() : [];
      if (problems.length > 0) return problems;
      if (this.config.method === 'rewrite') await (await ScratchFile.create(this.scratch)).close();
      if ((await this.list()).some(hasContent)) return [];
      const message = `No file in ${store} matches ${this.config.match}. Correct in or match, or take the first backup.`;
      return [{ code: 'no_backups_found', store, message }];
    } catch (error) {
      return problemsOf(error).map((problem) => ({ ...problem, store }));
    }
  }

  close(): Promise<void> {
    return this.objects.close();
  }
}
