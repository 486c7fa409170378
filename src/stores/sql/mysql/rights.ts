import type { Session, SqlTable } from '../dialect.js';
import { backquoted } from './columns.js';
import { faultOf } from './faults.js';

// Rights come from users, roles, wildcards and partial revokes, so the server is asked what it would let us do.
// A table that does not exist stands for all of a database's: the answer is "denied" before it is "not found".

const NO_SUCH = 'efface_no_such_name';

async function isAllowed(session: Session, sql: string): Promise<boolean> {
  try {
    await session.rows(sql);
    return true;
  } catch (error) {
    const kind = faultOf(error)?.kind;
    if (kind === 'rights' || kind === 'credentials') return false;
    if (kind === 'unknown_name' || kind === 'no_database' || kind === 'read_only' || kind === 'refused') return true;
    throw error;
  }
}

const mayRead = (session: Session, table: string): Promise<boolean> =>
  isAllowed(session, `SELECT * FROM ${table} LIMIT 0`);
const mayDelete = (session: Session, table: string): Promise<boolean> =>
  isAllowed(session, `EXPLAIN DELETE FROM ${table} WHERE 1 = 0`);

/** A connection keeps the rights that it had on its database until it chooses the database again. */
export async function rereadRights(session: Session, database: string): Promise<void> {
  await session.run(`USE ${backquoted(database)}`);
}

/** The catalog leaves out the tables that we have no right to, and their foreign keys with them. */
export async function applyRights(session: Session, database: string, tables: SqlTable[]): Promise<void> {
  const anyTable = `${backquoted(database)}.${NO_SUCH}`;
  const seesDatabase = await mayRead(session, anyTable);
  const seesServer = await mayRead(session, `${NO_SUCH}.${NO_SUCH}`);
  const deletesAnywhere = await mayDelete(session, anyTable);
  for (const table of tables) {
    if (!seesServer) table.unseenKeys = seesDatabase ? 'elsewhere' : 'anywhere';
    table.can.read = seesDatabase || (await mayRead(session, table.sql));
    table.can.delete = seesDatabase && (deletesAnywhere || (await mayDelete(session, table.sql)));
  }
}
