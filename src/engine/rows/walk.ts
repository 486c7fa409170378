import { BlockedError } from '../../errors.js';
import { type Graph, type Link, type MappedTable, tableId } from '../../map/graph.js';
import type { Filter, Row } from '../../stores/rows.js';
import type { Job } from '../job.js';
import type { ChunkEntry } from '../selection.js';
import { takeCarried } from './carry.js';
import { Findings, THEIRS } from './findings.js';
import { distinct, hasStableKey, identifierColumns, identityOf, keyMatch } from './identity.js';
import { linkFilter, picker } from './link-values.js';
import { objections } from './objections.js';
import { OwnedTargets } from './owned-targets.js';
import { leadingSomewhere } from './screen.js';
import { SharedRows } from './shared-rows.js';
import { mapSideBySide } from './side-by-side.js';
import { givenValues, valuesFrom } from './sources.js';
import { selectUnlinks } from './unlinks.js';

/**
 * Follows the map's links into these stores, from the subject and from all that is selected already, and adds what it
 * finds. It only reads the stores. It does not commit the selection.
 */
export class Walk {
  private readonly shared: SharedRows;
  private readonly targets: OwnedTargets;
  private readonly inbound: Link[];

  constructor(
    private readonly job: Job,
    private readonly graph: Graph,
    private readonly stores: Set<string>,
    readonly findings: Findings = new Findings(job, graph),
  ) {
    this.shared = new SharedRows(this.findings);
    this.targets = new OwnedTargets(this.findings);
    this.inbound = graph.links.filter(({ from }) => stores.has(from.store));
  }

  /** Selects, then throws a BlockedError if erasing the selection would cost someone else. */
  async run(): Promise<void> {
    await this.selectTheirs();
    for (const link of this.inbound) {
      if (link.kind === 'mentions' || link.kind === 'sharedBy') await selectUnlinks(this.findings, link);
    }
    await this.targets.recordShared(this.stores);
    const problems = await objections(this.findings, this.stores);
    if (problems.length > 0) throw new BlockedError(...problems);
  }

  async selectTheirs(): Promise<void> {
    const { job, findings } = this;
    let queue = job.selection.entries(undefined, ...THEIRS);
    await this.takeSubjectRow();
    if (job.followUp) await takeCarried(findings, this.stores, this.targets);
    const owning = this.inbound.filter(({ kind }) => kind === 'ownedBy' || kind === 'sharedBy');
    for (const link of owning) await this.follow(link, givenValues(findings, link), 'owned');
    for (const link of owning) if (link.kind === 'sharedBy') await this.shared.takeOrphans(link);
    do {
      queue.push(...findings.fresh.splice(0));
      // What goes now is followed first, so that only rows with no other way in are left to wait.
      const next = queue.find(({ fate }) => fate === 'owned') ?? queue[0];
      const together = new Set(next ? this.followedWith(next, queue, owning) : []);
      queue = queue.filter((entry) => !together.has(entry));
      await mapSideBySide(this.job, [...together], (entry) => this.expand(entry, owning));
      if (queue.length + findings.fresh.length === 0) await this.targets.decide();
    } while (queue.length + findings.fresh.length > 0);
  }

  /** Chunks of one table can be followed side by side where each row that they lead to is judged alone, by its key. */
  private followedWith(entry: ChunkEntry, queue: ChunkEntry[], owning: Link[]): ChunkEntry[] {
    const table = tableId(entry.store, entry.table);
    const isSimple = owning.every(({ to, kind, from }) => to !== table || (kind === 'ownedBy' && hasStableKey(from)));
    if (!isSimple) return [entry];
    return queue.filter(
      (other) => other.store === entry.store && other.table === entry.table && other.fate === entry.fate,
    );
  }

  private async expand(entry: ChunkEntry, owning: Link[]): Promise<void> {
    const table = tableId(entry.store, entry.table);
    const children = owning.filter(({ to }) => to === table);
    const pointedAt = this.inbound.filter(({ kind, from }) => kind === 'owns' && from.id === table);
    if (children.length + pointedAt.length === 0) return;
    const chunk = await this.job.selection.load(entry);
    const fate = entry.fate === 'owned' ? 'owned' : 'waiting';
    const leading = await leadingSomewhere(this.findings, children, chunk);
    const followInto = async (child: MappedTable): Promise<void> => {
      for (const link of leading) if (link.from === child) await this.follow(link, valuesFrom(chunk, link), fate);
    };
    // Tables are read side by side, but each by one link at a time, so that no row is taken twice.
    await mapSideBySide(this.job, [...new Set(leading.map(({ from }) => from))], followInto);
    for (const link of pointedAt) this.targets.propose(link, chunk, fate);
  }

  private async follow(link: Link, values: Row[], fate: 'owned' | 'waiting'): Promise<void> {
    if (values.length === 0) return;
    const filter = linkFilter(link, values);
    if (link.kind === 'sharedBy') return this.shared.feed(link, values, filter, fate);
    const pages = this.findings.find(link.from, filter, this.findings.columns(link.from));
    await this.findings.take(link.from, pages, { fate, via: link, guard: () => filter });
  }

  private async takeSubjectRow(): Promise<void> {
    const { map, subject, selection } = this.job;
    const home = map.subjects[subject.kind];
    const table = home && this.graph.tables.get(tableId(home.store, home.table));
    if (!table || !subject.key || !this.stores.has(table.store)) return;
    if (selection.entries(table.id, ...THEIRS).some(({ via }) => !via)) return;
    const columns = this.findings.columns(table);
    const byKey: Filter = [keyMatch(map, table, subject.key)];
    // A key can be given out again once its row is gone. The identifiers beside it tell the newcomer from the subject.
    // A row that stays keeps its key, and the identifiers that we replace could not vouch for it twice.
    const unreplaced = identifierColumns(map, table).filter((name) => !(name in table.config.set));
    const witnesses = [...new Set(unreplaced.length > 0 ? unreplaced : identityOf(map, table))];
    const guard = (rows: Row[]): Filter => [
      { columns: witnesses, values: distinct(rows.map(picker(columns, witnesses))), whole: true },
    ];
    await this.findings.take(table, this.findings.find(table, byKey, columns), { fate: 'owned', guard });
  }
}
