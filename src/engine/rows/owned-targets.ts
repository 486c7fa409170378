import { type Link, type MappedTable, subjectsIn } from '../../map/graph.js';
import type { Filter, Row } from '../../stores/rows.js';
import { foldEmail } from '../../stores/values.js';
import type { Chunk } from '../selection.js';
import type { Findings } from './findings.js';
import { distinct, keyText } from './identity.js';
import { heldValues, linkColumns, picker, whereHolds } from './link-values.js';
import {
  foreignKeyPointers,
  linkPointer,
  nonNull,
  type Pointer,
  pointerColumns,
  pointingRows,
  setEndsPointer,
} from './pointers.js';

interface Candidates {
  link: Link;
  target: MappedTable;
  fate: 'owned' | 'waiting';
  values: Row[];
}

/** Follows `owns`: a row that the subject's row points at is theirs, unless someone else's points at it too. */
export class OwnedTargets {
  private undecided: Candidates[] = [];

  constructor(private readonly findings: Findings) {}

  propose(link: Link, source: Chunk, fate: 'owned' | 'waiting'): void {
    const rows = source.rows.filter(whereHolds(link, source.columns));
    this.proposeValues(link, distinct(rows.flatMap(heldValues(link, source.columns))), fate);
  }

  proposeValues(link: Link, values: Row[], fate: 'owned' | 'waiting'): void {
    const target = this.findings.graph.tables.get(link.to);
    for (let at = 0; target && at < values.length; at += 5000) {
      this.undecided.push({ link, target, fate, values: values.slice(at, at + 5000) });
    }
  }

  /** Takes what no one else points at. The rest is asked again later, as its other holder may yet prove to be theirs. */
  async decide(): Promise<void> {
    const stillShared: Candidates[] = [];
    // A claim that takes a row now comes first. The row still waits if a retained one goes on pointing at it.
    for (const candidates of this.undecided.sort((a, b) => Number(b.fate === 'owned') - Number(a.fate === 'owned'))) {
      const { link, target, fate } = candidates;
      const pick = picker(this.findings.columns(target), link.key);
      const rows = await this.untaken(candidates);
      const { shared, awaited } = await holdersOf(this.findings, target, rows);
      const guard = (taken: Row[]): Filter => [{ columns: link.key, values: distinct(taken.map(pick)) }];
      const free = rows.filter((row) => !shared.has(row));
      await this.findings.take(target, [free.filter((row) => awaited.has(row))], { fate: 'waiting', via: link, guard });
      await this.findings.take(target, [free.filter((row) => !awaited.has(row))], { fate, via: link, guard });
      if (shared.size > 0) stillShared.push({ ...candidates, values: distinct([...shared].map(pick)) });
    }
    this.undecided = stillShared;
  }

  /** Counts what stays, in place of any earlier count. */
  async recordShared(stores: Set<string>): Promise<void> {
    const { selection } = this.findings.job;
    for (const entry of selection.entries(undefined, 'shared')) if (stores.has(entry.store)) selection.drop(entry);
    const counted = new Set<string>();
    for (const candidates of this.undecided) {
      const { link, target } = candidates;
      const { columns } = await this.findings.known(target);
      const rows = (await this.untaken(candidates))
        .map((row) => row.slice(0, columns.length))
        .filter((key) => counted.size < counted.add(target.id + keyText(key)).size);
      const about = { store: target.store, table: target.name, fate: 'shared', via: link.id } as const;
      if (rows.length > 0) await selection.add(about, { columns, keyLength: columns.length, rows, guard: [] });
    }
  }

  private async untaken({ link, target, values }: Candidates): Promise<Row[]> {
    const known = await this.findings.known(target);
    const match = {
      columns: link.key,
      values: link.email ? values.map(([value]) => [foldEmail(value ?? '')]) : values,
      email: link.email,
    };
    const rows: Row[] = [];
    for await (const page of this.findings.find(target, [match], this.findings.columns(target))) {
      rows.push(...page.filter((row) => !known.fateOf(row)));
    }
    return rows;
  }
}

/**
 * Which of these rows someone else points at, and which a retained row of the subject's still needs.
 * @param rows Laid out as `findings.columns(target)`.
 */
export async function holdersOf(
  findings: Findings,
  target: MappedTable,
  rows: Row[],
): Promise<{ shared: Set<Row>; awaited: Set<Row> }> {
  const holders = { shared: new Set<Row>(), awaited: new Set<Row>() };
  if (rows.length === 0) return holders;
  const links = findings.graph.links.filter((link) => link.to === target.id);
  for (const pointer of [...links.map(linkPointer), ...foreignKeyPointers(findings, target)]) {
    const pick = picker(findings.columns(target), pointer.key);
    // The store has matched each row exactly. This only sorts its answers, so it errs towards sharing.
    const loosely = (key: Row): string => foldEmail(keyText(key));
    const byKey = new Map<string, Row[]>();
    for (const row of rows) byKey.set(loosely(pick(row)), [...(byKey.get(loosely(pick(row))) ?? []), row]);
    const otherOwners = otherOwnersOf(findings, pointer);
    const columns = await pointerColumns(findings, pointer, otherOwners?.flatMap(linkColumns));
    const readers = otherOwners?.map((link) => heldValues(link, columns));
    for await (const page of pointingRows(findings, pointer, distinct(nonNull(rows.map(pick))), columns)) {
      for (const { row, fate, targets } of page) {
        if (fate === 'owned' || (fate && setEndsPointer(pointer, fate))) continue;
        if (!fate && readers?.every((held) => held(row).length === 0)) continue;
        const held = targets.flatMap((key) => byKey.get(loosely(key)) ?? []);
        for (const pointedAt of held.length > 0 ? held : rows) holders[fate ? 'awaited' : 'shared'].add(pointedAt);
      }
    }
  }
  return holders;
}

/** A row that belongs to the target goes with it, and so is no holder, unless one of these links gives it another owner. */
function otherOwnersOf(findings: Findings, { link }: Pointer): Link[] | undefined {
  const { graph } = findings;
  if (link?.kind !== 'ownedBy' || link.nested || leadsToSubjects(findings, link.from)) return undefined;
  const isOwner = (other: Link): boolean => other.kind === 'ownedBy' || other.kind === 'sharedBy';
  const samePlace = (other: Link): boolean => other.columns.join() === link.columns.join();
  return graph.links.filter((other) => other.from === link.from && isOwner(other) && !samePlace(other));
}

/** Whether a subject's row could go with a row of this table. Such a row is never a mere belonging of its parent. */
function leadsToSubjects({ graph, job }: Findings, table: MappedTable): boolean {
  const below = new Set([table.id]);
  for (const id of below) {
    for (const { kind, from, to } of graph.links) if (kind === 'ownedBy' && to === id) below.add(from.id);
  }
  return [...below].some((id) => subjectsIn(job.map, id).length > 0);
}
