import { DAY_MS } from '../duration.js';
import type { Fingerprinter } from '../engine/fingerprints.js';
import { instantOf } from '../engine/rows/replaced.js';
import {
  type Cells,
  cellsOf,
  describingColumns,
  isActivityTime,
  isCreationTime,
  isRandomKey,
  type Resemblance,
  resemblance,
  traitsOf,
} from '../engine/traits.js';
import type { Marks } from '../row-marks.js';
import type { Row, RowStore } from '../stores/rows.js';
import type { Table } from '../stores/schema.js';

const TELLING_KINDS = ['text', 'uuid', 'timestamp', 'other'];
/** How far a database's clock may be behind ours. A time with no zone may be a day behind. */
const CLOCK_SLACK_MS = 5 * 60_000;

/** The marks of the row with this key, for its tombstone. None when there is no such row. */
export async function rowMarks(store: RowStore, table: string, key: Row, fingerprint: Fingerprinter): Promise<Marks> {
  const row = await MarkedRow.read(store, table, key, fingerprint);
  return (await row?.forTombstone()) ?? {};
}

/** One row of a subject's table, as it is now. */
export class MarkedRow {
  private constructor(
    private readonly store: RowStore,
    private readonly shape: Table,
    private readonly key: Row,
    private readonly cells: Cells,
    private readonly fingerprint: Fingerprinter,
  ) {}

  static async read(
    store: RowStore,
    table: string,
    key: Row,
    fingerprint: Fingerprinter,
  ): Promise<MarkedRow | undefined> {
    const shape = (await store.schema()).tables.get(table);
    if (!shape || shape.key.length !== key.length) return undefined;
    return new MarkedRow(store, shape, key, await cellsOf(store, shape, key), fingerprint);
  }

  /** `columns` are those of an earlier time, so that one which a migration has added since makes no difference. */
  marks(columns?: string[]): Marks {
    const cells = this.cells.filter(({ column }) => columns?.includes(column.name) ?? true);
    const created = cells.find(({ column }) => isCreationTime(column));
    const telling = cells.some(({ column }) => TELLING_KINDS.includes(column.kind));
    const whole = cells.map(({ column, value }) => [column.name, value]);
    return {
      ...(created && { created: this.mark('created', created.value) }),
      ...(telling && { row: this.mark('row', whole) }),
    };
  }

  async forTombstone(): Promise<Marks> {
    const { store, shape, key, cells } = this;
    const marks = this.marks();
    if (marks.created || isRandomKey(key)) return marks;
    const columns = describingColumns(store, shape).map(({ name }) => name);
    return {
      ...marks,
      columns,
      at: new Date().toISOString(),
      traits: await traitsOf(store, shape, key, cells, this.print),
    };
  }

  async resemblanceTo({ traits }: Marks): Promise<Resemblance> {
    return traits ? resemblance(this.store, this.shape, this.key, this.cells, traits, this.print) : 'none';
  }

  /** Whether it was updated, or signed in to, while the erased person still held the key. A newcomer's cannot have been. */
  predates({ at }: Marks): boolean {
    if (!at) return false;
    return this.cells.some(({ column, value }) => {
      const slack = /^\d+$|:\d\d(\.\d+)? ?(Z|[+-]\d\d(:?\d\d)?)$/.test(value) ? CLOCK_SLACK_MS : 2 * DAY_MS;
      const instant = isActivityTime(column) ? instantOf(value) : Number.NaN;
      // The start of 1970 stands for "never".
      return instant > 2 * DAY_MS && instant < Date.parse(at) - slack;
    });
  }

  /** The key is part of each, so that two tombstones never show that their rows had a value in common. */
  private mark(name: string, value: unknown): string {
    return this.fingerprint('', name, JSON.stringify([this.key, value]));
  }

  private readonly print = (value: unknown): string => this.mark('trait', value);
}
