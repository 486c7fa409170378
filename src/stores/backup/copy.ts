import { type Chunks, unpack } from '../../dump/packing.js';
import { BlockedError } from '../../errors.js';
import type { RowsConfig } from '../../map/table-schema.js';
import type { RowStore } from '../rows.js';
import type { Schema } from '../schema.js';
import type { SqlType } from '../sql/config.js';
import { DumpCopy } from './dump/dump-copy.js';
import { SqliteCopy } from './sqlite-copy.js';

/** What is known of the database that a backup was made of. */
export interface Origin {
  name: string;
  type: SqlType;
  config: RowsConfig;
  /** Its shape today, for a dump that holds only data. Absent when it has been waived. */
  live?: Schema;
  database?: string;
  schema?: string;
  /** Where scratch files go. */
  folder: string;
  signal: AbortSignal;
}

/** One backup, open in scratch space as a store of rows. Nothing done to it reaches the backup itself. */
export interface BackupCopy {
  readonly rows: RowStore;
  /** What it holds beside the rows that we look into, as codes for the certificate. */
  readonly unread: string[];
  changed(): boolean;
  rewrite(): Promise<Rewritten>;
  close(): Promise<void>;
}

export interface Rewritten {
  /** The new file. */
  chunks: Chunks;
  /** Throws unless the copy that was opened from `chunks` is sound, and differs from this one by the changes alone. */
  confirm(written: BackupCopy): void;
}

export async function openCopy(source: Chunks, origin: Origin): Promise<BackupCopy> {
  const unpacked = await unpack(source);
  const type = unpacked.format === 'sqlite' ? 'sqlite' : (unpacked.dialect ?? origin.type);
  if (type === origin.type && unpacked.format === 'sqlite') return SqliteCopy.open(unpacked, origin);
  if (type === origin.type && type !== 'sqlite') return DumpCopy.open(unpacked, type, origin);
  await unpacked.chunks[Symbol.asyncIterator]().return?.();
  const found = type === origin.type ? 'not a SQLite database file' : `a backup of ${type}`;
  const message = `It is ${found}, and ${origin.name} is ${origin.type}. Narrow match, or correct of.`;
  throw new BlockedError({ code: 'wrong_backup', message });
}
