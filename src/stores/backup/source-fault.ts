import { suggestion } from '../../suggestion.js';
import { SQL_TYPES } from '../sql/config.js';
import type { BackupConfig } from './kinds.js';

/** What is wrong with a backup store's `of`, given the map's stores. */
export function sourceFault(
  { of, method }: BackupConfig,
  stores: Record<string, { type: string }>,
): string | undefined {
  const source = Object.hasOwn(stores, of) ? stores[of] : undefined;
  if (!source) return `No store is called ${of}.${suggestion(of, Object.keys(stores))} Correct of.`;
  if (method === 'expire' || SQL_TYPES.some((type) => type === source.type)) return undefined;
  return `Only backups of PostgreSQL, MySQL and SQLite can be rewritten, and ${of} is ${source.type}. Use method: expire.`;
}
