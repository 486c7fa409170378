import type { Notebook } from '../engine/notebook.js';
import type { Vault } from '../ledger/vault.js';

/** A request's part of the vault. Reads that are asked for together make one round trip. */
export class VaultNotebook implements Notebook {
  private batch?: { names: string[]; found: Promise<Map<string, unknown>> };

  constructor(
    private readonly vault: Vault,
    private readonly scope: string,
  ) {}

  async get<Entry>(name: string): Promise<Entry | undefined> {
    if (!this.batch) {
      const names: string[] = [];
      const found = Promise.resolve().then(() => {
        this.batch = undefined;
        return this.vault.getMany<unknown>(this.scope, names);
      });
      this.batch = { names, found };
    }
    this.batch.names.push(name);
    return (await this.batch.found).get(name) as Entry | undefined;
  }

  put(entries: Record<string, unknown>): Promise<void> {
    return this.vault.putMany(this.scope, entries);
  }

  names(prefix: string): Promise<string[]> {
    return this.vault.names(this.scope, prefix);
  }

  remove(prefix: string): Promise<void> {
    return this.vault.remove(this.scope, prefix);
  }
}
