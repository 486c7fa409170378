const MAX_ENTRIES = 10_000;

interface Entry<Key> {
  key: Promise<Key>;
  wallDeadline: number;
  steadyDeadline: number;
  timer: NodeJS.Timeout;
}

/** Holds each key for at most `lifeMs`, counted from before it was read. Use does not extend that. */
export class KeyCache<Key> {
  private readonly entries = new Map<string, Entry<Key>>();

  constructor(private readonly lifeMs: number) {}

  get(name: string, read: () => Promise<Key>): Promise<Key> {
    if (this.lifeMs === 0) return read();
    const known = this.entries.get(name);
    // The wall clock can be set back, and the steady one stops while a machine is suspended.
    if (known && Date.now() < known.wallDeadline && performance.now() < known.steadyDeadline) return known.key;

    this.drop(name);
    const [oldest] = this.entries.keys();
    if (oldest !== undefined && this.entries.size >= MAX_ENTRIES) this.drop(oldest);
    const entry: Entry<Key> = {
      wallDeadline: Date.now() + this.lifeMs,
      steadyDeadline: performance.now() + this.lifeMs,
      timer: setTimeout(() => this.drop(name), this.lifeMs).unref(),
      key: read(),
    };
    this.entries.set(name, entry);
    entry.key.catch(() => this.entries.get(name) === entry && this.drop(name));
    return entry.key;
  }

  clear(): void {
    for (const name of this.entries.keys()) this.drop(name);
  }

  private drop(name: string): void {
    clearTimeout(this.entries.get(name)?.timer);
    this.entries.delete(name);
  }
}
