import { createReadStream, createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import Sqlite from 'better-sqlite3';
import { unreadable } from '../../dump/faults.js';
import { type Packing, pack, type Unpacked } from '../../dump/packing.js';
import { scratchFault } from '../../dump/scratch-file.js';
import { ScratchFolder } from '../../dump/scratch-folder.js';
import type { RowStore } from '../rows.js';
import { sqlSchema } from '../sql/config.js';
import { openSql } from '../sql/open.js';
import type { BackupCopy, Origin, Rewritten } from './copy.js';

const FILE = 'backup.db';

/** A SQLite file, erased in a private folder by the same store as a live one. */
export class SqliteCopy implements BackupCopy {
  readonly unread = [];
  private readonly version: unknown;
  private readonly definitions: string;

  private constructor(
    private readonly folder: ScratchFolder,
    private readonly watcher: Sqlite.Database,
    readonly rows: RowStore,
    private readonly packing: Packing,
    private readonly origin: Origin,
  ) {
    this.version = this.dataVersion();
    this.definitions = JSON.stringify(watcher.prepare('SELECT sql FROM sqlite_schema ORDER BY name').all());
  }

  static async open({ chunks, packing }: Unpacked, origin: Origin): Promise<SqliteCopy> {
    const folder = await ScratchFolder.create(origin.folder);
    let watcher: Sqlite.Database | undefined;
    try {
      await pipeline(chunks, createWriteStream(folder.file(FILE), { mode: 0o600 }), { signal: origin.signal });
      watcher = new Sqlite(folder.file(FILE), { fileMustExist: true });
      if (watcher.pragma('quick_check(1)', { simple: true }) !== 'ok')
        throw new Sqlite.SqliteError('', 'SQLITE_CORRUPT');
      return new SqliteCopy(folder, watcher, await storeIn(folder, origin, false), packing, origin);
    } catch (error) {
      watcher?.close();
      await folder.close();
      if (error instanceof Sqlite.SqliteError) throw unreadable(`SQLite finds the file damaged (${error.code}).`);
      throw error instanceof Error && 'syscall' in error ? scratchFault(origin.folder, error) : error;
    }
  }

  changed(): boolean {
    return this.dataVersion() !== this.version;
  }

  async rewrite(): Promise<Rewritten> {
    // Deleted rows stay in free pages and in the log until the file is rebuilt, which is what a scrub does.
    const scrubber = await storeIn(this.folder, this.origin, true);
    await scrubber.settle([...(await scrubber.schema()).tables.keys()]).finally(() => scrubber.close());
    return {
      chunks: pack(createReadStream(this.folder.file(FILE)), this.packing),
      confirm: (written) => {
        if ((written as SqliteCopy).definitions === this.definitions) return;
        throw unreadable(
          'The rewritten file did not read back as it was written.',
          "Check the worker's disk, and retry.",
        );
      },
    };
  }

  async close(): Promise<void> {
    this.watcher.close();
    await this.rows.close().finally(() => this.folder.close());
  }

  /** Moves whenever another connection commits a change. */
  private dataVersion(): unknown {
    return this.watcher.pragma('data_version', { simple: true });
  }
}

function storeIn(folder: ScratchFolder, { name, config }: Origin, scrub: boolean): Promise<RowStore> {
  const settings = sqlSchema('sqlite').parse({ type: 'sqlite', url: `sqlite:${FILE}`, scrub });
  return openSql({ ...settings, ...config }, { name, directory: folder.path });
}
