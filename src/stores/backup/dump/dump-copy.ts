import { DumpFile } from '../../../dump/dump-file.js';
import type { Unpacked } from '../../../dump/packing.js';
import type { Dialect } from '../../../dump/syntax.js';
import type { BackupCopy, Origin, Rewritten } from '../copy.js';
import { DumpRows } from './dump-rows.js';
import { tablesOf } from './tables.js';

/** A plain dump or a custom archive. Changes are kept aside, and spliced into its bytes at the end. */
export class DumpCopy implements BackupCopy {
  private constructor(
    private readonly dump: DumpFile,
    readonly rows: DumpRows,
    readonly unread: string[],
  ) {}

  static async open(unpacked: Unpacked, dialect: Dialect, origin: Origin): Promise<DumpCopy> {
    const dump = await DumpFile.load(unpacked, { ...origin, dialect });
    try {
      const { tables, otherDatabases } = tablesOf(dump, origin);
      const unread = [...dump.survey.unread, ...(otherDatabases ? ['other_databases'] : [])];
      return new DumpCopy(dump, new DumpRows(dump, tables, origin), unread);
    } catch (error) {
      await dump.close();
      throw error;
    }
  }

  changed(): boolean {
    return this.rows.edits.size > 0;
  }

  async rewrite(): Promise<Rewritten> {
    const { chunks, confirm } = await this.dump.rewrite(this.rows.edits);
    return { chunks, confirm: (written) => confirm((written as DumpCopy).dump) };
  }

  async close(): Promise<void> {
    await Promise.all([this.rows.close(), this.dump.close()]);
  }
}
