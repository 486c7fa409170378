import type { Job } from '../engine/job.js';
import { rowStoresOf } from '../engine/phases.js';
import { Findings } from '../engine/rows/findings.js';
import { keyText } from '../engine/rows/identity.js';
import { heldValues, linkColumns, usable } from '../engine/rows/link-values.js';
import { Walk } from '../engine/rows/walk.js';
import { BlockedError } from '../errors.js';
import { unknownMarkedColumns } from '../map/check/classified.js';
import { checkRows } from '../map/check/rows.js';
import { type Graph, type Link, type MappedTable, tableId } from '../map/graph.js';
import type { Problem } from '../problem.js';
import type { Row } from '../stores/rows.js';
import { mayApply, valuesHeld } from './document-links.js';

/** What stands in the way of deleting rows, and not of reading them. */
const ONLY_FOR_ERASURE = ['restricted', 'uncovered_link', 'dangling_link', 'protected_subject'];

const MISNAMED = ['unknown_table', 'unknown_column', 'bad_link'];

export function homeIdOf({ map, subject }: Job): string {
  return tableId(map.subjects[subject.kind]?.store ?? '', map.subjects[subject.kind]?.table ?? '');
}

/** An erasure also takes what others put under the subject's rows, such as replies to a post. That is not theirs. */
export class OwnFindings extends Findings {
  /** For each link into the subject's table, the values that stand for the subject. */
  private readonly ownValues = new Map<Link, Set<string>>();

  override async take(...[table, pages, how]: Parameters<Findings['take']>): Promise<void> {
    const home = homeIdOf(this.job);
    if (table.id === home && how.via) return;
    const columns = this.columns(table);
    if (table.id === home) return super.take(table, this.noting(pages, columns), how);
    const isOthers = this.othersTest(table, columns);
    const direct = how.via?.to === home || how.via?.kind === 'owns';
    return super.take(table, direct ? pages : without(pages, isOthers), how);
  }

  /** Whether all that a row holds in a link is the subject. */
  holdsOnlySubject(link: Link, columns: string[]): (row: Row) => boolean {
    const [held, own] = [valuesHeld(link, columns), this.valuesFor(link)];
    return (row) => held(row).every((value) => own.has(keyText(value)));
  }

  /** Whether a row names its owners, and the subject is not among them. */
  othersTest(table: MappedTable, columns: string[]): (row: Row) => boolean {
    const owners = this.linksToHome()
      .filter((link) => link.from === table && (link.kind === 'ownedBy' || link.kind === 'sharedBy'))
      .filter((link) => linkColumns(link).every((name) => columns.includes(name)))
      .map((link) => ({
        own: this.valuesFor(link),
        applies: mayApply(link, columns),
        held: valuesHeld(link, columns),
      }));
    return (row) => {
      const named = owners.flatMap(({ own, applies, held }) =>
        applies(row) ? held(row).map((value) => own.has(keyText(value))) : [],
      );
      return named.length > 0 && !named.includes(true);
    };
  }

  private linksToHome(): Link[] {
    return this.graph.links.filter(({ to }) => to === homeIdOf(this.job));
  }

  private valuesFor(link: Link): Set<string> {
    const { map, subject } = this.job;
    const given = Object.entries(map.subjects[subject.kind]?.identifiers ?? {})
      .filter(([, column]) => link.to === homeIdOf(this.job) && link.key.length === 1 && link.key[0] === column)
      .flatMap(([name]) => (subject.identifiers[name] ?? []).map((value) => [value]));
    const values = this.ownValues.get(link) ?? new Set(usable(given, link.email).map((value) => keyText(value)));
    this.ownValues.set(link, values);
    return values;
  }

  private async *noting(pages: AsyncIterable<Row[]> | Row[][], columns: string[]): AsyncGenerator<Row[]> {
    for await (const page of pages) {
      for (const link of this.linksToHome()) {
        const held = heldValues({ ...link, columns: link.key, nested: false }, columns);
        for (const value of page.flatMap(held)) this.valuesFor(link).add(keyText(value));
      }
      yield page;
    }
  }
}

async function* without(pages: AsyncIterable<Row[]> | Row[][], test: (row: Row) => boolean): AsyncGenerator<Row[]> {
  for await (const page of pages) yield page.filter((row) => !test(row));
}

/** Selects the rows that are the subject's own. It only reads. `unseen` are fields that no document has. */
export async function selectOwn(job: Job): Promise<{ graph: Graph; findings: OwnFindings; unseen: Problem[] }> {
  const stores = rowStoresOf(job);
  const graph = await job.graph(stores);
  const found = await checkRows(job.map, graph, job.stores, job.subject.kind);
  const hidden = found.filter(
    ({ code, store = '', table = '' }) =>
      code === 'hidden_rows' && graph.tables.get(tableId(store, table))?.shape.can.read === false,
  );
  const faults = [
    ...found.filter(({ code }) => MISNAMED.includes(code)),
    ...hidden,
    ...unknownMarkedColumns({ map: job.map, graph }),
  ];
  if (faults.length > 0) throw new BlockedError(...faults);
  const findings = new OwnFindings(job, graph);
  await new Walk(job, graph, new Set(stores), findings).run().catch((error) => {
    if (!(error instanceof BlockedError)) throw error;
    const problems = error.problems.filter(({ code }) => !ONLY_FOR_ERASURE.includes(code));
    if (problems.length > 0) throw new BlockedError(...problems);
  });
  return { graph, findings, unseen: found.filter(({ code }) => code === 'unseen_field') };
}
