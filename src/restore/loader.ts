import type { RowStore } from '../stores/rows.js';
import type { Destination } from './client.js';

/** Backups that have been read through and found sound, and the way into their kind of database. */
export interface Loader {
  /** The tables that they put rows in. */
  readonly filled: string[];
  /** When the first says that it was made. */
  readonly madeAt?: string;
  /** Throws unless the database is empty. */
  refuseUnlessEmpty(store: RowStore): Promise<void>;
  load(): Promise<void>;
  /** Runs one migration. `what` names it in an error. */
  migrate(sql: string, what: string): Promise<void>;
  close(): Promise<void>;
}

export async function openLoader(destination: Destination, files: string[]): Promise<Loader> {
  if (destination.type === 'sqlite') return (await import('./sqlite-loader.js')).sqliteLoader(destination, files);
  return (await import('./dump-loader.js')).dumpLoader(destination, destination.type, files);
}
