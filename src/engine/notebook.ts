/** A job's memory: JSON values by name. For a request it is the encrypted vault. */
export interface Notebook {
  get<Entry>(name: string): Promise<Entry | undefined>;
  /** Writes all the entries or none. */
  put(entries: Record<string, unknown>): Promise<void>;
  names(prefix: string): Promise<string[]>;
  remove(prefix: string): Promise<void>;
}

/** For work that leaves no trace, such as a plan. */
export class MemoryNotebook implements Notebook {
  private readonly entries = new Map<string, string>();

  async get<Entry>(name: string): Promise<Entry | undefined> {
    const text = this.entries.get(name);
    return text === undefined ? undefined : JSON.parse(text);
  }

  async put(entries: Record<string, unknown>): Promise<void> {
    for (const [name, entry] of Object.entries(entries)) this.entries.set(name, JSON.stringify(entry));
  }

  async names(prefix: string): Promise<string[]> {
    return [...this.entries.keys()].filter((name) => name.startsWith(prefix)).sort();
  }

  async remove(prefix: string): Promise<void> {
    for (const name of await this.names(prefix)) this.entries.delete(name);
  }
}
