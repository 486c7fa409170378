import type { StoredObject } from '../../stores/objects/object-store.js';
import { MemoryNotebook } from '../notebook.js';
import { gather } from './gather.js';
import { namedByOthers } from './others.js';
import { type Cover, Scope } from './scope.js';
import { isProtected, type Site } from './site.js';

/** Why a file that the subject's rows name does not go. */
export type Reason = 'protected' | 'retained' | 'kept' | 'shared';

/** Decides which files stay. It asks the databases once, and only if there is a file to decide on. */
export class Keepers {
  readonly scope: Scope;
  private own?: Promise<[Reason, Scope][]>;
  private covers?: Promise<[Reason, Cover][]>;

  constructor(private readonly site: Site) {
    this.scope = new Scope(site.job.notebook, site.shelf);
  }

  /** The subject's selected files as the store has them now, less those that stay, which are told to `onStaying`. */
  async *unkept(onStaying?: (object: StoredObject, reason: Reason) => void): AsyncGenerator<StoredObject[]> {
    const { site } = this;
    for await (const page of this.scope.objects(site.store, () => site.job.checkpoint())) {
      await site.job.checkpoint();
      const covers = page.every(({ key }) => isProtected(site, key)) ? [] : await this.load();
      yield page.filter((object) => {
        const reason = isProtected(site, object.key)
          ? 'protected'
          : covers.find(([, cover]) => cover.has(object.key))?.[0];
        if (reason) onStaying?.(object, reason);
        return !reason;
      });
    }
  }

  /** Tells of the files that the subject's surviving rows name, whether or not they were selected. */
  async survivors(onStaying: (object: StoredObject, reason: Reason) => void): Promise<void> {
    const { site } = this;
    for (const [reason, scope] of await this.ownScopes()) {
      for await (const page of scope.objects(site.store, () => site.job.checkpoint())) {
        for (const object of page) onStaying(object, isProtected(site, object.key) ? 'protected' : reason);
      }
    }
  }

  /** Worked out each time and never saved, since a row's fate may change while the request runs. */
  private ownScopes(): Promise<[Reason, Scope][]> {
    this.own ??= Promise.all(
      (['retained', 'kept'] as const).map(async (destiny) => [
        destiny,
        await gather(this.site, new MemoryNotebook(), destiny),
      ]),
    );
    return this.own;
  }

  private load(): Promise<[Reason, Cover][]> {
    this.covers ??= this.ownScopes().then(async (scopes) => {
      const covers: [Reason, Cover][] = [];
      for (const [reason, scope] of scopes) covers.push([reason, await scope.cover()]);
      return [...covers, ['shared', await namedByOthers(this.site, this.scope)]];
    });
    return this.covers;
  }
}
