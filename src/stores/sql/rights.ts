import type { RowsConfig } from '../../map/table-schema.js';
import type { Problem } from '../../problem.js';
import type { SqlSchema } from './database.js';
import { cannotSeeKeys } from './delete.js';

/** The rights that the map's tables need and our user lacks. A replica is only read. */
export function missingRights(store: string, config: RowsConfig, schema: SqlSchema, writes: boolean): Problem[] {
  return Object.entries(config.tables).flatMap(([name, mapped]): Problem[] => {
    const table = schema.tables.get(name);
    if (!table) return [];
    const deletes = writes && mapped.erase === 'delete';
    if (deletes && table.unseenKeys === 'anywhere') return cannotSeeKeys(store, name).problems;
    const sets = Object.keys({ ...mapped.set, ...mapped.softDelete }).length;
    const updates = writes && sets + mapped.mentions.length + mapped.sharedBy.length > 0;
    const missing = [
      ...(table.can.read ? [] : ['SELECT']),
      ...(updates && !table.can.update ? ['UPDATE'] : []),
      ...(deletes && !table.can.delete ? ['DELETE'] : []),
    ].join(', ');
    if (!missing) return [];
    const message = `The user of ${store} lacks ${missing} on all rows of ${name}. Grant it, and exempt the user from any row-level security.`;
    return [{ code: 'hidden_rows', store, table: name, message }];
  });
}
