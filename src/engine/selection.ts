import { randomUUID } from 'node:crypto';
import { type TableId, tableId } from '../map/graph.js';
import type { Filter, Match, Row } from '../stores/rows.js';
import type { Notebook } from './notebook.js';
import { type PackedRows, pack, unpack } from './packed-rows.js';

/**
 * - `owned`: the subject's, to be deleted or anonymised now.
 * - `retained`: theirs, but kept until a date. `waiting`: theirs only through a retained row.
 * - `mentioned`, `unshared`: someone else's; only the link goes.
 * - `shared`: their row points at it, but so does someone else's.
 */
export type Fate = 'owned' | 'retained' | 'waiting' | 'mentioned' | 'unshared' | 'shared';

/** Rows of one table that were found in one way, and the few columns of theirs that we need. */
export interface Chunk {
  /** The first `keyLength` tell rows apart. */
  columns: string[];
  keyLength: number;
  /** With no key, rows are found again by the columns that decide whose they are, or by the guard where it is enough. */
  keyless?: 'by-columns' | 'by-guard';
  rows: Row[];
  /** What made them the subject's. Every write repeats it, so that a row that has changed hands is left alone. */
  guard: Filter;
  /** Values have been taken out of the guard, so it can no longer be rebuilt from the rows. */
  pruned?: boolean;
}

export interface ChunkEntry {
  id: string;
  store: string;
  table: string;
  fate: Fate;
  /** The link that led here. None for the subject's own row. */
  via?: string;
  count: number;
  /** The first and the last date on which one of these retained rows is due. */
  due?: [string, string];
  /** An earlier pass has written these rows already. */
  settled?: boolean;
  /** Small chunks ride in the index, which saves most requests all further reads. */
  inline?: Chunk;
}

interface SavedChunk extends Omit<Chunk, 'rows' | 'guard'> {
  rows: PackedRows;
  guard: (Omit<Match, 'values'> & { values: PackedRows })[];
}

function toSave(chunk: Chunk): SavedChunk {
  return {
    ...chunk,
    rows: pack(chunk.rows),
    guard: chunk.guard.map((match) => ({ ...match, values: pack(match.values) })),
  };
}

/** Only a write needs a guard's values. */
function unpackedOnDemand(match: SavedChunk['guard'][number]): Match {
  let values: Row[] | undefined;
  return {
    ...match,
    get values() {
      values ??= unpack(match.values);
      return values;
    },
  };
}

const INLINE_BYTES = 4096;
const indexName = (store: string): string => `rows/${store}/index`;
const chunkName = ({ store, id }: ChunkEntry): string => `rows/${store}/chunk/${id}`;

/** The rows that a job has found. Additions count only once committed, so a walk that crashes leaves nothing behind. */
export class Selection {
  private readonly changed = new Set<string>();

  private constructor(
    private readonly notebook: Notebook,
    private all: ChunkEntry[],
  ) {}

  static async open(notebook: Notebook, stores: string[]): Promise<Selection> {
    const indexes = await Promise.all(stores.map((store) => notebook.get<ChunkEntry[]>(indexName(store))));
    return new Selection(
      notebook,
      indexes.flatMap((index) => index ?? []),
    );
  }

  entries(table?: TableId, ...fates: Fate[]): ChunkEntry[] {
    return this.all.filter(
      (entry) =>
        (table === undefined || tableId(entry.store, entry.table) === table) &&
        (fates.length === 0 || fates.includes(entry.fate)),
    );
  }

  async load(entry: ChunkEntry): Promise<Chunk> {
    if (entry.inline) return entry.inline;
    const saved = await this.notebook.get<SavedChunk>(chunkName(entry));
    if (!saved) throw new RangeError('A chunk of the selection is missing');
    return {
      ...saved,
      rows: unpack(saved.rows),
      guard: saved.guard.map(unpackedOnDemand),
    };
  }

  /** These columns of the selected rows, a chunk at a time. Saved are keys, linking values, and what templates and `files` name. */
  async *rows(table: TableId, columns: string[], ...fates: Fate[]): AsyncGenerator<Row[]> {
    for (const entry of this.entries(table, ...fates)) {
      const rows = project(await this.load(entry), columns);
      if (rows) yield rows;
    }
  }

  async add(about: Omit<ChunkEntry, 'id' | 'count' | 'inline'>, chunk: Chunk): Promise<ChunkEntry> {
    const entry: ChunkEntry = { ...about, id: randomUUID(), count: chunk.rows.length, inline: undefined };
    if (chunk.rows.length <= 100 && JSON.stringify(chunk).length <= INLINE_BYTES) entry.inline = chunk;
    else await this.notebook.put({ [chunkName(entry)]: toSave(chunk) });
    this.all.push(entry);
    this.changed.add(entry.store);
    return entry;
  }

  drop(entry: ChunkEntry): void {
    this.all = this.all.filter((other) => other !== entry);
    this.changed.add(entry.store);
  }

  /** Puts a changed chunk in the place of an old one, or drops it when it has no rows left. */
  async replace(entry: ChunkEntry, chunk: Chunk): Promise<void> {
    this.drop(entry);
    if (chunk.rows.length > 0) await this.add(entry, chunk);
  }

  async commit(): Promise<void> {
    if (this.changed.size === 0) return;
    const indexes = [...this.changed].map((store) => [
      indexName(store),
      this.all.filter((entry) => entry.store === store),
    ]);
    await this.notebook.put(Object.fromEntries(indexes));
    this.changed.clear();
  }
}

/** Undefined when the chunk was saved, under an earlier map, without one of the columns. */
export function project(chunk: Chunk, columns: string[]): Row[] | undefined {
  const positions = columns.map((name) => chunk.columns.indexOf(name));
  if (positions.includes(-1)) return undefined;
  return chunk.rows.map((row) => positions.map((at) => row[at] ?? null));
}
