import { PAGE_ROWS } from '../../rows.js';
import type { ForeignKey } from '../../schema.js';
import type { Deletion, Doomed, Session, SqlColumn, SqlTable } from '../dialect.js';
import { columnsOf } from '../scope.js';

/**
 * InnoDB checks foreign keys row by row and defers none, so rows that point at each other cannot simply be deleted.
 * By now they are locked and no other row points at them, so the checks can be switched off, unless there may be keys
 * that we cannot see, or triggers that count on a cascade. Then their links to each other are cleared first instead.
 */
export const deletion: Deletion = {
  isUnchecked: (_, entangled) => entangled,
  async remove(session, doomed, entangled) {
    if (!entangled) return deleteEach(session, doomed);
    const ordered = childrenFirst(doomed);
    const seesAll = doomed.every(({ table }) => !table.unseenKeys);
    const hasTriggers = doomed.some(({ table }) => table.triggers.length > 0);
    if (seesAll && !(ordered && hasTriggers)) {
      await session.run('SET foreign_key_checks = 0');
      const deleted = await deleteEach(session, doomed);
      await session.run('SET foreign_key_checks = 1');
      return deleted;
    }
    for (const { table, where } of doomed) {
      const links = new Set(keysWithin(table, doomed).flatMap((key) => clearable(table, key).map(({ sql }) => sql)));
      if (links.size === 0) continue;
      const [set, isSet] = [[...links].map((sql) => `${sql} = NULL`), [...links].map((sql) => `${sql} IS NOT NULL`)];
      await session.run(
        (bind) => `UPDATE ${table.sql} SET ${set.join(', ')} WHERE (${where(bind)}) AND (${isSet.join(' OR ')})`,
      );
    }
    return deleteEach(session, ordered ?? doomed);
  },
};

async function deleteEach(session: Session, doomed: Doomed[]): Promise<number> {
  let deleted = 0;
  for (const { table, where } of doomed) {
    // Rows with no key cannot be named in batches, so the statement limits itself.
    const limit = table.address.length === 0 ? ` LIMIT ${PAGE_ROWS}` : '';
    for (let more = true; more; ) {
      const count = await session.run((bind) => `DELETE FROM ${table.sql} WHERE ${where(bind)}${limit}`);
      deleted += count;
      more = limit !== '' && count === PAGE_ROWS;
    }
  }
  return deleted;
}

function keysWithin(table: SqlTable, doomed: Doomed[]): ForeignKey[] {
  return table.foreignKeys.filter((key) => doomed.some((one) => one.table.name === key.table));
}

/** A row with no key is found by its links, so they must stay. */
function clearable(table: SqlTable, key: ForeignKey): SqlColumn[] {
  return table.key.length > 0
    ? columnsOf(table, key.columns).filter((column) => column.nullable && !column.generated)
    : [];
}

/** By the keys that cannot be cleared. Undefined when those make a cycle. */
function childrenFirst(doomed: Doomed[]): Doomed[] | undefined {
  if (doomed.length === 0) return [];
  const firm = doomed.flatMap(({ table }) =>
    keysWithin(table, doomed).filter((key) => clearable(table, key).length === 0),
  );
  const leaves = doomed.filter(({ table }) => !firm.some((key) => key.table === table.name));
  const rest = leaves.length > 0 ? childrenFirst(doomed.filter((one) => !leaves.includes(one))) : undefined;
  return rest && [...leaves, ...rest];
}
