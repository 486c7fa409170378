import { BlockedError } from '../../errors.js';
import type { Target } from '../rows.js';
import type { ForeignKey } from '../schema.js';
import { at, hold, inBatches } from './batches.js';
import type { Database, SqlSchema } from './database.js';
import type { Bind, Doomed, SqlTable, Syntax } from './dialect.js';
import { stillReferenced } from './faults.js';
import { columnsOf, Scope } from './scope.js';

interface Referrer {
  child: SqlTable;
  key: ForeignKey;
}

export async function deleteRows(database: Database, targets: Target[]): Promise<number> {
  // Afresh, because a cascading key that was added a moment ago would take other people's rows.
  const schema = await database.schema();
  const scopes = (await Promise.all(targets.map((target) => Scope.of(database, target)))).filter((one) => !one.isEmpty);
  const [first] = scopes;
  if (!first) return 0;
  const blind = scopes.find(({ table }) => table.unseenKeys === 'anywhere');
  if (blind) throw cannotSeeKeys(database.store, blind.table.name);
  const referrers = referrersOf(schema, scopes);
  const entangled = referrers.some(({ child }) => scopes.some(({ table }) => table.name === child.name));
  if (entangled || scopes.length > 1) return deleteAsOne(database, scopes, referrers, entangled);
  // Rows that others may point at go all together or not at all.
  if (referrers.length > 0) return deleteAsOne(database, scopes, referrers, false);
  return inBatches(database, first, async (batch) => {
    const written = await deleteAsOne(database, [batch], [], false);
    return { seen: written, written };
  });
}

export function cannotSeeKeys(store: string, table: string): BlockedError {
  const message = `The user of ${store} cannot see every table, so a delete from ${table} could cascade unseen. Grant it SELECT on the whole database.`;
  return new BlockedError({ code: 'hidden_rows', store, table, message });
}

function referrersOf(schema: SqlSchema, scopes: Scope[]): Referrer[] {
  const names = new Set(scopes.map(({ table }) => table.name));
  return [...schema.tables.values()].flatMap((child) =>
    child.foreignKeys.filter((key) => names.has(key.table)).map((key) => ({ child, key })),
  );
}

function deleteAsOne(database: Database, scopes: Scope[], referrers: Referrer[], entangled: boolean): Promise<number> {
  const { syntax, deletion } = database.dialect;
  const tables = [...new Set(scopes.map(({ table }) => table))];
  const unchecked = deletion.isUnchecked(tables, entangled);
  const risky = referrers.filter(({ key }) => unchecked || !['restrict', 'no action'].includes(key.onDelete));
  const isExact = scopes.every(({ observed }) => observed.length === 0);

  return database.use({ action: 'delete', table: tables[0]?.name }, async (session) => {
    await deletion.prepare?.(session, tables);
    if (isExact && risky.length === 0 && scopes.length === 1 && !(entangled && syntax.locking)) {
      return deletion.remove(session, scopes, entangled);
    }
    return session.transaction(async () => {
      const held: Scope[] = [];
      for (const scope of scopes) {
        const isSettled = scope.observed.length === 0 && !syntax.locking && scopes.length === 1;
        const rows = isSettled ? undefined : await hold(session, syntax, scope);
        if (rows?.length !== 0)
          held.push(
            rows
              ? at(
                  scope,
                  rows.map((row) => row.address),
                )
              : scope,
          );
      }
      const doomed = byTable(held);
      for (const referrer of risky) {
        const parent = doomed.find(({ table }) => table.name === referrer.key.table);
        if (!parent) continue;
        const strays = await session.rows((bind) => strayReferences(syntax, referrer, parent, doomed, bind));
        const name = `${referrer.child.name}.${referrer.key.columns.join(', ')}`;
        if (strays.length > 0) throw stillReferenced(database.store, parent.table.name, name);
      }
      return doomed.length > 0 ? deletion.remove(session, doomed, entangled) : 0;
    });
  });
}

function byTable(scopes: Scope[]): Doomed[] {
  const tables = new Map(scopes.map(({ table }) => [table.name, table]));
  return [...tables.values()].map((table) => {
    const own = scopes.filter((scope) => scope.table.name === table.name);
    return { table, where: (bind) => own.map((scope) => `(${scope.where(bind)})`).join(' OR ') };
  });
}

/** Selects a row that points at a doomed one and is not doomed itself. */
function strayReferences(syntax: Syntax, { child, key }: Referrer, parent: Doomed, all: Doomed[], bind: Bind): string {
  const referenced = columnsOf(parent.table, key.references);
  const list = referenced.map((column, place) => `${column.sql} AS efface_key_${place}`);
  const conditions = columnsOf(child, key.columns).map((column, place) =>
    syntax.refers(referenced[place] ?? column, `efface_doomed.efface_key_${place}`, column),
  );
  const alsoDoomed = all.find(({ table }) => table.name === child.name);
  if (alsoDoomed) conditions.push(`(${alsoDoomed.where(bind)}) IS NOT TRUE`);
  const doomed = `SELECT ${list.join(', ')} FROM ${parent.table.sql} WHERE ${parent.where(bind)}`;
  // Counted, because a LIMIT tempts the planner into a plan that is quick only when such a row exists.
  return `SELECT count(*) FROM (${doomed}) efface_doomed, ${child.sql} WHERE ${conditions.join(' AND ')} HAVING count(*) > 0`;
}
