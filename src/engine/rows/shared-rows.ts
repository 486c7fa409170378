import type { Link, MappedTable } from '../../map/graph.js';
import type { Filter, Row } from '../../stores/rows.js';
import { KeySet } from '../key-set.js';
import type { Findings } from './findings.js';
import { distinct, keyText } from './identity.js';
import { heldValues, picker, whereHolds } from './link-values.js';
import { byKey } from './targets.js';

/** Decides when a row under `sharedBy` has no owner left but the subject. */
export class SharedRows {
  private readonly fed = new Map<Link, KeySet>();

  constructor(private readonly findings: Findings) {}

  /** Notes that these values are the subject's, and takes the rows that hold them and no one else's. */
  async feed(link: Link, values: Row[], filter: Filter, fate: 'owned' | 'waiting'): Promise<void> {
    const fed = this.fed.get(link) ?? new KeySet();
    this.fed.set(link, fed);
    for (const value of values) fed.add(keyText(value));
    await this.takeUnshared(link, filter, fate);
  }

  /** Two people erased at the same moment each leave a row to the other, so whoever looks last takes it. */
  async takeOrphans(link: Link): Promise<void> {
    const { selection } = this.findings.job;
    for (const entry of selection.entries(link.from.id, 'unshared').filter(({ via }) => via === link.id)) {
      const chunk = await selection.load(entry);
      if (!chunk.keyless) await this.takeUnshared(link, byKey(chunk, chunk.rows), 'owned');
    }
  }

  private async takeUnshared(via: Link, filter: Filter, fate: 'owned' | 'waiting'): Promise<void> {
    const { findings } = this;
    const table = via.from;
    const columns = findings.columns(table);
    const links = findings.graph.links.filter((link) => link.from === table && link.kind === 'sharedBy');
    const isOnlyTheirs = this.onlyTheirsTest(table, links);
    async function* pages(): AsyncGenerator<Row[]> {
      for await (const page of findings.find(table, filter, columns)) yield page.filter(isOnlyTheirs);
    }
    const shares = [...new Set(links.flatMap((link) => link.columns))];
    const guard = (rows: Row[]): Filter => [
      { columns: shares, values: distinct(rows.map(picker(columns, shares))), whole: true },
    ];
    await findings.take(table, pages(), { fate, via, guard });
  }

  private onlyTheirsTest(table: MappedTable, links: Link[]): (row: Row) => boolean {
    const columns = this.findings.columns(table);
    const readers = links.map((link) => ({
      link,
      place: JSON.stringify([link.columns, link.path]),
      held: heldValues(link, columns),
      applies: whereHolds(link, columns),
    }));
    // Polymorphic links share a column. A value there that none of them claims for the subject is someone else's.
    return (row) =>
      readers.every(({ place, held }) =>
        held(row).every((value) =>
          readers.some(
            (other) => other.place === place && other.applies(row) && this.fed.get(other.link)?.has(keyText(value)),
          ),
        ),
      );
  }
}
