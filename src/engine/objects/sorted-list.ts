import { randomUUID } from 'node:crypto';
import type { Notebook } from '../notebook.js';

const RUN_LENGTH = 50_000;
/** JSON may spend six bytes on a character, and an entry holds 1 MB. */
const PIECE_CHARACTERS = 150_000;

/**
 * Any number of strings in the notebook, read back in order and in bounded memory: they are saved as sorted runs, which
 * reading merges. Order matters because neighbouring keys can share one listing.
 */
export class SortedList {
  private unsaved: string[] = [];

  constructor(
    private readonly notebook: Notebook,
    private readonly shelf: string,
    private readonly runLength = RUN_LENGTH,
  ) {}

  async add(items: string[]): Promise<void> {
    for (const item of items) if (this.unsaved.push(item) >= this.runLength) await this.save();
  }

  async save(): Promise<void> {
    const items = this.unsaved;
    this.unsaved = [];
    if (items.length > 0) await this.notebook.put(SortedList.entries(this.shelf, items));
  }

  /** The notebook entries of a list that holds these items. */
  static entries(shelf: string, items: string[]): Record<string, string[]> {
    const pieces: string[][] = [];
    let room = 0;
    for (const item of items.toSorted()) {
      if (room <= 0) {
        pieces.push([]);
        room = PIECE_CHARACTERS;
      }
      pieces.at(-1)?.push(item);
      room -= item.length + 1;
    }
    const run = randomUUID();
    return Object.fromEntries(pieces.map((piece, at) => [`${shelf}${run}/${String(at).padStart(6, '0')}`, piece]));
  }

  /** What has been saved, in order and without repeats. */
  async *read(): AsyncGenerator<string[]> {
    const runs = new Map<string, { names: string[]; head: string[] }>();
    for (const name of (await this.notebook.names(this.shelf)).sort()) {
      const id = name.slice(0, name.lastIndexOf('/'));
      runs.set(id, { names: [...(runs.get(id)?.names ?? []), name], head: [] });
    }
    let last: string | undefined;
    for (;;) {
      for (const run of runs.values()) {
        const next = run.head.length === 0 ? run.names.shift() : undefined;
        if (next) run.head = (await this.notebook.get<string[]>(next)) ?? [];
      }
      // Nothing still unread can come before the earliest end of a piece in hand.
      const [bound] = [...runs.values()].flatMap(({ head }) => head.slice(-1)).sort();
      if (bound === undefined) return;
      const ready = [...runs.values()].flatMap(({ head }) =>
        head.splice(0, head.findLastIndex((item) => item <= bound) + 1),
      );
      yield ready.sort().filter((item, at) => item !== (at === 0 ? last : ready[at - 1]));
      last = bound;
    }
  }
}
