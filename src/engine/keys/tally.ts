import { createHash, randomUUID } from 'node:crypto';
import type { Item } from '../../stores/redis/key-store.js';
import type { Notebook } from '../notebook.js';

/** Counts each item once, however often it is seen. It keeps digests, never the keys. */
export class Tally {
  private readonly seen = new Set<string>();

  get size(): number {
    return this.seen.size;
  }

  get counts(): { keys: number; members: number } {
    const keys = [...this.seen].filter((digest) => digest.startsWith('k')).length;
    return { keys, members: this.seen.size - keys };
  }

  static async saved(notebook: Notebook, store: string): Promise<Tally> {
    const tally = new Tally();
    for (const name of await notebook.names(folderOf(store))) {
      for (const digest of (await notebook.get<string[]>(name)) ?? []) tally.seen.add(digest);
    }
    return tally;
  }

  /** Gives the digests that are new. */
  add(items: Item[]): string[] {
    return items.map(digestOf).filter((digest) => this.seen.size < this.seen.add(digest).size);
  }

  /** Call it before the items are removed, so that a crash between the two loses no count. */
  async record(notebook: Notebook, store: string, items: Item[]): Promise<void> {
    const digests = this.add(items);
    if (digests.length > 0) await notebook.put({ [folderOf(store) + randomUUID()]: digests });
  }
}

const folderOf = (store: string): string => `keys/${store}/found/`;

function digestOf({ key, member }: Item): string {
  const hash = createHash('sha256').update(JSON.stringify([key, member]));
  return (member === undefined ? 'k' : 'm') + hash.digest('base64url').slice(0, 12);
}
