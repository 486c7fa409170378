import type { Link } from '../../map/graph.js';
import type { Row } from '../../stores/rows.js';
import { OwnedRows } from '../owned-rows.js';
import type { Findings } from './findings.js';
import { hasStableKey } from './identity.js';
import { linkFilter } from './link-values.js';
import { erasedValues } from './sources.js';
import { narrowed } from './targets.js';

/** Selects the rows that stay, and lose only their `mentions` or `sharedBy` link to the subject. */
export async function selectUnlinks(findings: Findings, link: Link): Promise<void> {
  const { job, graph } = findings;
  const table = link.from;
  const fate = link.kind === 'sharedBy' ? 'unshared' : 'mentioned';
  const keyless = hasStableKey(table) ? undefined : 'by-columns';
  const known = await findings.known(table);
  const columns = [...new Set([...known.columns, ...link.columns])];
  const targetGoes = graph.tables.get(link.to)?.config.erase === 'delete';

  // A row that is also owned is treated as owned. Yet if it stays, it cannot go on pointing at a row that does not.
  const losesLink = (row: Row): boolean => {
    const own = known.fateOf(row);
    if (own === 'owned' && table.config.erase === 'delete') return false;
    if (own && own !== 'waiting' && !link.nested && link.columns.some((name) => name in table.config.set)) return false;
    return !own || targetGoes || link.kind === 'sharedBy' || link.identifier !== undefined;
  };

  // With no key, the link's own values tell what was selected before.
  const seen = new OwnedRows(keyless || link.nested ? columns : known.columns);
  for (const entry of job.selection.entries(table.id, fate).filter(({ via }) => via === link.id)) {
    for (const row of (await job.selection.load(entry)).rows) seen.add(row);
  }
  for await (const values of erasedValues(findings, link)) {
    const filter = linkFilter(link, values);
    for await (const page of findings.find(table, filter, columns)) {
      const rows = page.filter((row) => losesLink(row) && !seen.has(row));
      if (rows.length === 0) continue;
      const chunk = {
        columns,
        keyLength: known.columns.length,
        keyless,
        rows,
        guard: narrowed(filter, columns, rows),
      } as const;
      await job.selection.add({ store: table.store, table: table.name, fate, via: link.id }, chunk);
    }
  }
}
