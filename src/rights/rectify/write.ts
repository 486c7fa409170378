import { instantOf, replacedTest } from '../../engine/rows/replaced.js';
import type { Site } from '../../engine/site.js';
import { BlockedError, problemsOf } from '../../errors.js';
import type { Problem } from '../../problem.js';
import { scalarsAt } from '../../stores/json-path.js';
import { type Change, type Filter, findAll, type Row, type RowStore } from '../../stores/rows.js';
import { foldEmail } from '../../stores/values.js';
import { isFinalFault } from '../faults.js';

/** One value for one column of some rows. It may be repeated. This is a stored format. */
export interface Write {
  store: string;
  table: string;
  column: string;
  value: string;
  filter: Filter;
  /** Finds the rows afterwards, where `filter` no longer does. */
  after?: Filter;
  rows: number;
  /** A foreign key ties the column to the subject's row. */
  follows?: boolean;
  /** In a document: only the values that the first match of `filter` finds change, wherever in the field they are. */
  relinks?: boolean;
}

export function changeOf({ column, value, relinks, filter: [match] }: Write): Change {
  return relinks && match ? { set: {}, relink: { match, value } } : { set: { [column]: { value } } };
}

/** Writes store by store, the subject's own first, and reads back. `changed` has only what was seen to be new. */
export async function applyWrites(site: Site, writes: Write[]) {
  const changed: Record<string, number> = {};
  const problems: Problem[] = [];
  const names = [...new Set(writes.map(({ store }) => store))];
  for (const name of names) {
    const own = writes.filter(({ store }) => store === name);
    const faults: Problem[] = [];
    const attempt = (work: () => Promise<void>): Promise<void> =>
      work().catch((error) => {
        if (!isFinalFault(error)) throw error;
        faults.push(...problemsOf(error).map((problem) => ({ ...problem, store: name })));
      });
    await attempt(async () => {
      const store = await site.stores.rows(name);
      for (const write of own) await store.update(write, changeOf(write));
      await store.settle([...new Set(own.map(({ table }) => table))]);
    });
    const refused = faults.length > 0;
    await attempt(async () => {
      for (const write of own) {
        const place = `${name}.${write.table}.${write.column}`;
        if (await readsBack(await site.stores.rows(name), write)) changed[place] = (changed[place] ?? 0) + write.rows;
        else if (!refused) faults.push(notRectified(write));
      }
    });
    problems.push(...faults);
    // Copies that no longer agree with the subject's row could not be found from it.
    if (name === names[0] && faults.length > 0) return { changed, problems, unwritten: names };
  }
  return { changed, problems, unwritten: [...new Set(problems.flatMap(({ store }) => store ?? []))] };
}

async function readsBack(store: RowStore, write: Write): Promise<boolean> {
  const { table, column, value, filter, after = filter, rows } = write;
  const read = (where: Filter) => findAll(store, { table, filter: where }, [column]);
  if (write.relinks) {
    // A change of letter case alone still fits the old filter.
    const fitsOld = filter[0]?.email && filter[0].values.some(([old]) => old === foldEmail(value));
    return (fitsOld || (await read(filter)).length === 0) && (await read(after)).length >= rows;
  }
  const shape = (await store.schema()).tables.get(table);
  if (!shape) throw new BlockedError(notRectified(write));
  const test = replacedTest(shape, changeOf(write).set);
  // A field reads as a list of one where other documents have lists, and a date with its time.
  const inDocument = (text: string): boolean =>
    text === value || scalarsAt(text, '$[*]').join() === value || instantOf(text) === instantOf(value);
  const isNew = (row: Row): boolean => (shape.schemaless ? inDocument(row[0] ?? '') : test(row, () => false));
  return (await read(filter)).every(isNew) && (await read(after)).filter(isNew).length >= rows;
}

function notRectified({ store, table, column }: Write): Problem {
  const message = `${table}.${column} does not read back with the new value in every row. A trigger or another writer may have changed it. Look at those rows.`;
  return { code: 'not_rectified', store, table, column, message };
}
