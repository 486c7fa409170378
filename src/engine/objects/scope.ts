import type { ObjectStore, StoredObject } from '../../stores/objects/object-store.js';
import { rebatch } from '../../stores/objects/streams.js';
import { KeySet } from '../key-set.js';
import type { Notebook } from '../notebook.js';
import { SortedList } from './sorted-list.js';

const KEYS_AT_ONCE = 10_000;
const PREFIXES_AT_ONCE = 1000;

/** Says whether a key is one of some keys, or under one of some prefixes. */
export class Cover {
  private readonly keys = new KeySet();
  private readonly prefixes = new KeySet();
  private readonly prefixLengths = new Set<number>();

  get size(): number {
    return this.keys.size + this.prefixes.size;
  }

  /** Whether it was new. */
  addKey(key: string): boolean {
    return this.keys.add(key);
  }

  addPrefix(prefix: string): void {
    this.prefixes.add(prefix);
    this.prefixLengths.add(prefix.length);
  }

  hasKey(key: string): boolean {
    return this.keys.size > 0 && this.keys.has(key);
  }

  hasPrefixOf(key: string): boolean {
    for (const length of this.prefixLengths)
      if (length <= key.length && this.prefixes.has(key.slice(0, length))) return true;
    return false;
  }

  has(key: string): boolean {
    return this.hasKey(key) || this.hasPrefixOf(key);
  }
}

/** Keys and prefixes of one store, kept in a notebook. */
export class Scope {
  readonly keys: SortedList;
  readonly prefixes: SortedList;
  /** The manifests whose lists are among `keys`. */
  readonly manifests: SortedList;

  constructor(
    notebook: Notebook,
    private readonly shelf: string,
  ) {
    this.keys = new SortedList(notebook, `${shelf}keys/`);
    this.prefixes = new SortedList(notebook, `${shelf}prefixes/`);
    this.manifests = new SortedList(notebook, `${shelf}manifests/`);
  }

  /** The notebook entries of a scope that holds only these keys. */
  entriesFor(keys: string[]): Record<string, string[]> {
    return SortedList.entries(`${this.shelf}keys/`, keys);
  }

  async cover(): Promise<Cover> {
    const cover = new Cover();
    for await (const prefixes of this.prefixes.read()) for (const prefix of prefixes) cover.addPrefix(prefix);
    for await (const keys of this.keys.read()) for (const key of keys) cover.addKey(key);
    return cover;
  }

  /** What the store has in this scope now, each thing once. */
  async *objects(store: ObjectStore, checkpoint: () => Promise<void>): AsyncGenerator<StoredObject[]> {
    const listed = new Cover();
    for await (const prefixes of rebatch(this.prefixes.read(), PREFIXES_AT_ONCE)) {
      await checkpoint();
      // In order, a prefix comes before those inside it.
      const outermost = prefixes.filter((prefix) => {
        if (listed.hasPrefixOf(prefix)) return false;
        listed.addPrefix(prefix);
        return true;
      });
      if (outermost.length > 0) yield* store.list(outermost);
    }
    for await (const keys of rebatch(this.keys.read(), KEYS_AT_ONCE)) {
      await checkpoint();
      const others = keys.filter((key) => !listed.hasPrefixOf(key));
      if (others.length > 0) yield* store.find(others);
    }
  }
}
