import type { Row } from '../rows.js';
import type { Database } from './database.js';
import type { Session, SqlColumn, Syntax } from './dialect.js';
import type { Scope } from './scope.js';

const PASSES = 3;

/** What a write did with a batch. A row that needed no change is seen, but not written. */
export interface Written {
  seen: number;
  written: number;
}

/** Where rows have no address, the values that a write looks at stand in: rows that share them share their fate. */
function addressOf(scope: Scope): SqlColumn[] {
  const { address } = scope.table;
  return address.length > 0 ? address : [...new Set(scope.terms.flatMap((term) => term.columns))];
}

/** Just the rows at these addresses. */
export function at(scope: Scope, addresses: Row[]): Scope {
  const values = scope.table.address.length > 0 ? addresses : distinct(addresses);
  return scope.with([{ columns: addressOf(scope), values, whole: true }]);
}

/** Inside a transaction: reads and holds the scope's rows, as each one's address and the columns asked for. */
export async function hold(
  session: Session,
  syntax: Syntax,
  scope: Scope,
  columns: SqlColumn[] = [],
): Promise<{ address: Row; values: Row }[]> {
  const address = addressOf(scope);
  const rows = await session.rows((bind) => scope.select([...address, ...columns], bind) + syntax.locking);
  return scope.sift(rows).map((row) => ({ address: row.slice(0, address.length), values: row.slice(address.length) }));
}

/** Writes a scope of any size in batches, each its own short transaction. Gives the number of rows written. */
export async function inBatches(
  database: Database,
  scope: Scope,
  write: (batch: Scope) => Promise<Written>,
): Promise<number> {
  if (scope.isBounded) return (await write(scope)).written;
  let written = 0;
  let found = 0;
  for (let pass = 0; pass < PASSES; pass++) {
    const { pages, rows } = await addressPages(database, scope);
    let seen = 0;
    for (const page of pages) {
      const done = await write(scope.with([...at(scope, JSON.parse(page)).terms, ...scope.terms]));
      seen += done.seen;
      written += done.written;
    }
    found = Math.max(found, rows);
    // An update moves a row to a new address, so one that the application touched meanwhile needs another pass.
    if (seen >= rows) break;
  }
  return Math.min(written, found);
}

/** All are read before any is written, so no statement stays open meanwhile. As text, a million take some 20 MB. */
async function addressPages(database: Database, scope: Scope): Promise<{ pages: string[]; rows: number }> {
  const pages: string[] = [];
  const met = new Set<string>();
  const isNew = (row: Row): boolean => met.size < met.add(JSON.stringify(row)).size;
  let rows = 0;
  const doing = { action: 'read', table: scope.table.name } as const;
  for await (const page of database.pages(doing, (bind) => scope.select(addressOf(scope), bind))) {
    const sifted = scope.sift(page);
    const addresses = scope.table.address.length > 0 ? sifted : sifted.filter(isNew);
    if (addresses.length > 0) pages.push(JSON.stringify(addresses));
    rows += sifted.length;
  }
  return { pages, rows };
}

function distinct(rows: Row[]): Row[] {
  return [...new Map(rows.map((row) => [JSON.stringify(row), row])).values()];
}
