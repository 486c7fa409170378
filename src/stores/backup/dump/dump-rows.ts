import type { DumpFile } from '../../../dump/dump-file.js';
import type { RowEdits } from '../../../dump/splices.js';
import { BlockedError } from '../../../errors.js';
import type { RowsConfig } from '../../../map/table-schema.js';
import type { Problem } from '../../../problem.js';
import { unlinker } from '../../json-edits.js';
import { replacedValue } from '../../replacement-values.js';
import type { Change, Row, RowReader, RowStore, Search, Settlement, Target, Value } from '../../rows.js';
import type { Column, Schema } from '../../schema.js';
import type { Origin } from '../copy.js';
import type { DumpRow } from './dump-row.js';
import { fragmentFilter } from './fragment-filter.js';
import { RowFinder } from './row-finder.js';
import type { DumpTable } from './tables.js';

const valuesOf = (rows: DumpRow[], columns: string[]): Row[] =>
  rows.map((row) => columns.map((name) => row.value(name)));

/** A dump as a store of rows, so that the engine walks it as it does the live database. */
export class DumpRows implements RowStore {
  readonly name: string;
  readonly config: RowsConfig;
  readonly derived = false;
  readonly replicas: RowReader[] = [];
  private readonly shape: Schema;
  private readonly finder: RowFinder;

  constructor(
    dump: DumpFile,
    private readonly tables: Map<string, DumpTable>,
    origin: Origin,
  ) {
    this.name = origin.name;
    this.config = origin.config;
    this.shape = { tables: new Map([...tables].map(([name, { shape }]) => [name, shape])) };
    this.finder = new RowFinder(dump, tables.values(), origin);
  }

  get edits(): RowEdits {
    return new Map([...this.finder.changes].map(([place, row]) => [place, row?.bytes ?? null]));
  }

  async schema(): Promise<Schema> {
    return this.shape;
  }

  async *find({ table, filter }: Target, columns: string[]): AsyncGenerator<Row[]> {
    for await (const rows of this.finder.matching(this.table(table), filter)) yield valuesOf(rows, columns);
  }

  async *search({ table, within, fragments, returning }: Search): AsyncGenerator<Row[]> {
    const mayHold = fragments && fragmentFilter(fragments);
    const holds = (row: DumpRow): boolean =>
      within.some((name) => {
        const text = row.value(name)?.toLowerCase();
        return (
          text !== undefined &&
          (text.includes('\\u') || (fragments?.some((fragment) => text.includes(fragment)) ?? true))
        );
      });
    const places = await this.finder.scan(this.table(table), mayHold ? { bytes: mayHold } : { row: holds });
    for await (const rows of this.finder.rowsAt(places)) yield valuesOf(rows, returning);
  }

  async update(target: Target, { set, unlink }: Change): Promise<number> {
    const { columns } = this.table(target.table).shape;
    const unlinked = unlink && unlinker(unlink);
    const rows = await this.all(target);
    for (const row of rows) {
      const values = new Map<string, Value>();
      for (const [name, replacement] of Object.entries(set)) {
        values.set(name, replacedValue(columns.get(name) as Column, replacement, row.value(name)));
      }
      for (const name of unlink?.columns ?? []) {
        const json = values.has(name) ? values.get(name) : row.value(name);
        if (json && unlinked) values.set(name, unlinked(json));
      }
      const different = new Map([...values].filter(([name, value]) => value !== row.value(name)));
      if (different.size > 0) this.finder.replace(row.with(different));
    }
    return rows.length;
  }

  async delete(targets: Target[]): Promise<number> {
    const found: [table: string, rows: DumpRow[]][] = [];
    for (const target of targets) found.push([target.table, await this.all(target)]);
    const going = new Set(found.flatMap(([, rows]) => rows.map(({ place }) => place)));
    for (const [table, rows] of found) await this.refuseOrphans(table, rows, going);
    for (const place of going) this.finder.changes.set(place, null);
    return going.size;
  }

  async settle(): Promise<Settlement> {
    return { notes: [], unreached: [] };
  }

  async check(): Promise<Problem[]> {
    return [];
  }

  close(): Promise<void> {
    return this.finder.close();
  }

  private table(name: string): DumpTable {
    const table = this.tables.get(name);
    if (!table) throw new RangeError('The dump has no such table');
    return table;
  }

  private async all({ table, filter }: Target): Promise<DumpRow[]> {
    const all: DumpRow[] = [];
    for await (const rows of this.finder.matching(this.table(table), filter)) all.push(...rows);
    return all;
  }

  /** An orphan would fail the restore, or in MySQL come back unnoticed. */
  private async refuseOrphans(parent: string, rows: DumpRow[], going: Set<number>): Promise<void> {
    for (const { name: table, foreignKeys } of this.shape.tables.values()) {
      for (const { columns, references } of foreignKeys.filter((key) => key.table === parent)) {
        const values = valuesOf(rows, references).filter((tuple) => !tuple.includes(null));
        if ((await this.all({ table, filter: [{ columns, values }] })).every(({ place }) => going.has(place))) continue;
        const message = `Rows of ${table} still point at rows of ${parent} that were to go. Give the map a link for them, then retry.`;
        throw new BlockedError({
          code: 'still_referenced',
          store: this.name,
          table,
          column: columns.join(', '),
          message,
        });
      }
    }
  }
}
