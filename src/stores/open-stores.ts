import { dirname } from 'node:path';
import { BlockedError } from '../errors.js';
import type { ErasureMap } from '../map/schema.js';
import { kindOf } from './registry.js';
import type { RowStore } from './rows.js';
import type { Store } from './store.js';

/** The stores of one map, each opened on first use and then shared. */
export class OpenStores {
  private readonly opened = new Map<string, Promise<Store>>();

  constructor(private readonly map: ErasureMap) {}

  /** The caller knows the store's interface from its family in the map. */
  get<Kind extends Store>(name: string): Promise<Kind> {
    let store = this.opened.get(name);
    if (!store) {
      store = this.open(name);
      this.opened.set(name, store);
      store.catch(() => this.opened.delete(name));
    }
    return store as Promise<Kind>;
  }

  rows(name: string): Promise<RowStore> {
    return this.get<RowStore>(name);
  }

  async close(): Promise<void> {
    const stores = [...this.opened.values()];
    this.opened.clear();
    await Promise.allSettled(stores.map(async (store) => (await store).close()));
  }

  private async open(name: string): Promise<Store> {
    const entry = this.map.stores[name];
    if (!entry) {
      const message = `The store ${name} is no longer in the map. Put it back and retry, or waive it.`;
      throw new BlockedError({ code: 'unknown_store', store: name, message });
    }
    return kindOf(entry.type).open(entry.config, { name, directory: dirname(this.map.file) });
  }
}
