import { UsageError } from '../../errors.js';
import type { RowStore } from '../rows.js';
import type { StoreContext } from '../store.js';
import { type SqlConfig, type SqlType, sqlSchema, sqlTypeOf, URL_FORMS } from './config.js';
import type { Dialect } from './dialect.js';
import { SqlStore } from './sql-store.js';

export { sqlTypeOf } from './config.js';

const DIALECTS: Record<SqlType, () => Promise<{ dialect: Dialect }>> = {
  postgres: () => import('./postgres/index.js'),
  mysql: () => import('./mysql/index.js'),
  sqlite: () => import('./sqlite/index.js'),
};

export async function openSql(config: SqlConfig, context: StoreContext, readOnly = false): Promise<RowStore> {
  const { dialect } = await DIALECTS[config.type]();
  return new SqlStore(dialect, config, context, readOnly);
}

/** Opens a database from its URL alone. The database itself refuses any write on these connections. */
export async function openReadOnly(url: string, context: Partial<StoreContext> = {}): Promise<RowStore> {
  const type = sqlTypeOf(url.trim());
  if (!type) throw new UsageError(`That is not a database URL. Write ${Object.values(URL_FORMS).join(', or ')}.`);
  const config = sqlSchema(type).parse({ type, url });
  return openSql(config, { name: 'db', directory: process.cwd(), ...context }, true);
}
