import type { MappedTable } from '../map/graph.js';
import type { Row } from '../stores/rows.js';
import type { Job } from './job.js';
import { KeySet } from './key-set.js';
import { identityOf, keyText } from './rows/identity.js';
import type { Fate } from './selection.js';

/** Answers whether a row of one table is among those selected. */
export class OwnedRows {
  private readonly keys = new KeySet();

  /** @param columns What to read, first, of a row that is to be asked about. May be empty. */
  constructor(readonly columns: string[]) {}

  static async load(job: Pick<Job, 'map' | 'selection'>, table: MappedTable, ...fates: Fate[]): Promise<OwnedRows> {
    const owned = new OwnedRows(identityOf(job.map, table));
    for await (const rows of job.selection.rows(table.id, owned.columns, ...fates))
      for (const row of rows) owned.add(row);
    return owned;
  }

  get empty(): boolean {
    return this.keys.size === 0;
  }

  has(row: Row): boolean {
    return this.keys.size > 0 && this.columns.length > 0 && this.keys.has(keyText(row, this.columns.length));
  }

  add(row: Row): void {
    this.keys.add(keyText(row, this.columns.length));
  }
}
