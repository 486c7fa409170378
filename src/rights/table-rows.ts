import type { Job } from '../engine/job.js';
import { KeySet } from '../engine/key-set.js';
import { identityOf, keyText } from '../engine/rows/identity.js';
import { picker } from '../engine/rows/link-values.js';
import { guarded } from '../engine/rows/targets.js';
import type { ChunkEntry } from '../engine/selection.js';
import type { MappedTable } from '../map/graph.js';
import type { Row } from '../stores/rows.js';

/** The selected rows as they are now, each once, however many chunks lead to it. */
export async function* wholeRows(
  job: Job,
  table: MappedTable,
  entries: ChunkEntry[],
  columns: string[],
): AsyncGenerator<Row[]> {
  const store = await job.stores.rows(table.store);
  const identify = picker(columns, identityOf(job.map, table));
  const seen = new KeySet();
  for (const entry of entries) {
    await job.checkpoint();
    // Rows with no key may be alike and still be many, so they count as seen only once their chunk is read.
    const read = new Set<string>();
    for await (const page of store.find(
      { table: table.name, filter: guarded(await job.selection.load(entry)) },
      columns,
    )) {
      const rows = page.filter((row) => !seen.has(keyText(identify(row))));
      for (const row of rows) read.add(keyText(identify(row)));
      if (rows.length > 0) yield rows;
    }
    for (const key of read) seen.add(key);
  }
}
