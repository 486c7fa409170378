import { setImmediate as breathe } from 'node:timers/promises';
import type { DumpFile } from '../../../dump/dump-file.js';
import { decodeValue } from '../../../dump/literals.js';
import type { DumpReader } from '../../../dump/reader.js';
import { ScratchFile } from '../../../dump/scratch-file.js';
import type { Run } from '../../../dump/survey.js';
import { type Filter, PAGE_ROWS } from '../../rows.js';
import { canonical } from '../../values.js';
import type { Origin } from '../copy.js';
import { DumpRow } from './dump-row.js';
import type { BytesTest } from './fragment-filter.js';
import { HashIndex } from './hash-index.js';
import { hashOf, isNull, Lookup } from './lookup.js';
import { type DumpTable, type Layout, unknownOrder } from './tables.js';

/** The engine reads the same few rows several times over. */
const RECENT_BYTES = 4 * 2 ** 20;
const RECENT_ROWS = 5000;
/** How many rows are held against the live table's types, when the order of columns is taken from there. */
const ROWS_TO_FIT = 1000;
const TELLING_KINDS = new Set(['integer', 'decimal', 'uuid', 'date', 'timestamp']);

interface Index {
  table: DumpTable;
  lookup: Lookup;
  original: HashIndex;
  /** Rows that have had their keys changed, by their new hashes. */
  changed: Map<number, Set<number>>;
}

/** Finds a dump's rows, as they are after the changes so far. A column is indexed when it is first matched on. */
export class RowFinder {
  /** By the row's place. Null: it is deleted. */
  readonly changes = new Map<number, DumpRow | null>();
  private readonly indexes = new Map<string, Index>();
  private readonly layouts = new Map<Run, Layout>();
  private readonly recent = new Map<number, DumpRow>();
  private recentBytes = 0;
  private building: Promise<unknown> = Promise.resolve();
  private file: ScratchFile | undefined;

  constructor(
    private readonly dump: DumpFile,
    tables: Iterable<DumpTable>,
    private readonly origin: Origin,
  ) {
    for (const { layouts } of tables) for (const layout of layouts) this.layouts.set(layout.run, layout);
  }

  async *matching(table: DumpTable, filter: Filter): AsyncGenerator<DumpRow[]> {
    if (filter.length === 0) throw new RangeError('An empty filter');
    const tests = filter.map((match) => {
      const lookup = new Lookup(table.shape, match);
      const keys = lookup.wanted(match.values);
      return { lookup, keys, wanted: new Set(keys.map((key) => JSON.stringify(key))) };
    });
    if (table.layouts.length === 0 || tests.some(({ keys }) => keys.length === 0)) return;
    const holds = (row: DumpRow): boolean =>
      tests.every(({ lookup, wanted }) =>
        lookup.keysOf((name) => row.value(name)).some((key) => wanted.has(JSON.stringify(key))),
      );
    // The engine puts the most telling match first.
    const best = tests.find(({ keys }) => !keys.some(isNull));
    if (!best) return yield* this.rowsAt(await this.scan(table, { row: holds }), holds);
    const { original, changed } = await this.index(table, best.lookup);
    const places = new Map<number, number>();
    for (const hash of best.keys.map(hashOf)) {
      original.find(hash, places);
      for (const place of changed.get(hash) ?? []) places.set(place, 0);
    }
    yield* this.rowsAt(places, holds);
  }

  /** The rows that pass a test of their bytes or of their values, with no index. Changed rows are always among them. */
  async scan(
    table: DumpTable,
    test: { bytes: BytesTest } | { row(row: DumpRow): boolean },
  ): Promise<Map<number, number>> {
    const places = new Map<number, number>();
    for (const layout of table.layouts) {
      const row = (_lead: number, start: number, end: number, { bytes, base }: DumpReader): void => {
        const passes =
          'bytes' in test
            ? test.bytes(bytes, start, end)
            : test.row(new DumpRow(layout, base + start, end - start, bytes.subarray(start, end)));
        if (passes) places.set(base + start, end - start);
      };
      await this.dump.scan(layout.run, { row }, async () => this.origin.signal.throwIfAborted());
    }
    for (const row of this.changedRows(table)) places.set(row.place, row.length);
    return places;
  }

  async *rowsAt(places: Map<number, number>, test: (row: DumpRow) => boolean = () => true): AsyncGenerator<DumpRow[]> {
    const all = [...places];
    for (let from = 0; from < all.length; from += PAGE_ROWS) {
      if (from > 0) await breathe();
      const rows = all
        .slice(from, from + PAGE_ROWS)
        .flatMap(([place, length]) => this.rowAt(place, length) ?? [])
        .filter(test);
      if (rows.length > 0) yield rows;
    }
  }

  replace(row: DumpRow): void {
    this.changes.set(row.place, row);
    for (const index of this.indexes.values()) if (index.table.layouts.includes(row.layout)) this.reindex(index, row);
  }

  async close(): Promise<void> {
    await this.building;
    await this.file?.close();
  }

  private rowAt(place: number, length: number): DumpRow | null {
    const known = this.changes.has(place) ? this.changes.get(place) : this.recent.get(place);
    if (known !== undefined) return known;
    const layout = this.layouts.get(this.dump.runAt(place) as Run) as Layout;
    const row = new DumpRow(layout, place, length, this.dump.text.read(place, length));
    this.recentBytes += length;
    if (this.recentBytes > RECENT_BYTES || this.recent.size >= RECENT_ROWS) {
      this.recent.clear();
      this.recentBytes = length;
    }
    this.recent.set(place, row);
    return row;
  }

  private changedRows({ layouts }: DumpTable): DumpRow[] {
    const own = new Set(layouts);
    return [...this.changes.values()].filter((row): row is DumpRow => row !== null && own.has(row.layout));
  }

  private reindex({ lookup, changed }: Index, row: DumpRow): void {
    for (const hash of lookup.keysOf((name) => row.value(name)).map(hashOf)) {
      changed.set(hash, (changed.get(hash) ?? new Set<number>()).add(row.place));
    }
  }

  private async index(table: DumpTable, lookup: Lookup): Promise<Index> {
    if (!this.indexes.has(lookup.id)) {
      const built = this.building.then(() => this.build(table, lookup));
      this.building = built.catch(() => {});
      await built;
    }
    return this.indexes.get(lookup.id) as Index;
  }

  private async build(table: DumpTable, asked: Lookup): Promise<void> {
    if (this.indexes.has(asked.id)) return;
    const { key, name } = table.shape;
    // Rows that are found are soon read back by their key, so that is indexed in the same pass.
    const byKey =
      key.length > 0 && Object.hasOwn(this.origin.config.tables, name)
        ? new Lookup(table.shape, { columns: key })
        : asked;
    const lookups = byKey.id === asked.id || this.indexes.has(byKey.id) ? [asked] : [asked, byKey];
    // It holds hashes under a secret seed, and no values.
    this.file ??= await ScratchFile.create(this.origin.folder, { clear: true });
    const file = this.file;
    const fresh = lookups.map(
      (lookup): Index => ({ table, lookup, original: new HashIndex(file), changed: new Map() }),
    );
    for (const layout of table.layouts) {
      let [place, length, toFit] = [0, 0, layout.assumed ? ROWS_TO_FIT : 0];
      const hashers = fresh.map(({ lookup, original }) =>
        lookup.hasher(layout, (hash) => original.add(hash, place, length)),
      );
      const row = (_lead: number, start: number, end: number, reader: DumpReader): void => {
        place = reader.base + start;
        length = end - start;
        if (toFit > 0 && toFit-- && !fits(layout, reader)) throw unknownOrder(name);
        for (const hasher of hashers) hasher(reader);
      };
      await this.dump.scan(layout.run, { row }, async () => {
        this.origin.signal.throwIfAborted();
        for (const { original } of fresh) await original.spill();
      });
    }
    for (const index of fresh) {
      await index.original.finish();
      for (const row of this.changedRows(table)) this.reindex(index, row);
      this.indexes.set(index.lookup.id, index);
    }
  }
}

function fits({ columns, run }: Layout, { bytes, fields }: DumpReader): boolean {
  return columns.every((column, at) => {
    if (column.array || !TELLING_KINDS.has(column.kind)) return true;
    const value = decodeValue(bytes.toString('latin1', fields.starts[at], fields.ends[at]), run.head, column);
    return value === null || value === 'NaN' || canonical(column, value) !== undefined;
  });
}
