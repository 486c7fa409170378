import { THEIRS } from '../../engine/rows/findings.js';
import { identityOf } from '../../engine/rows/identity.js';
import { linkColumns, picker } from '../../engine/rows/link-values.js';
import { type MappedTable, subjectsIn } from '../../map/graph.js';
import { type ColumnMarks, marksOn } from '../../map/rights-schema.js';
import { WHOLE_DOCUMENT } from '../../stores/documents/reading.js';
import type { Row } from '../../stores/rows.js';
import { columnOf } from '../../stores/schema.js';
import { masked } from '../classification/masks.js';
import { mayApply } from '../document-links.js';
import { homeIdOf, type OwnFindings } from '../own-rows.js';
import { wholeRows } from '../table-rows.js';
import { censored, membersOf } from './documents.js';
import type { Heading } from './formats.js';

/** A table as the person may see it. */
export interface View {
  headings: Heading[];
  leftOut: string[];
  pages(): AsyncGenerator<Row[]>;
}

/** One of their rows, and the columns in which it names someone else. */
type Sighting = { row: Row; hidden: string[] };

export const isLeftOut = (marks: ColumnMarks): boolean =>
  Boolean(marks.secret || marks.others || (marks.class === 'restricted' && !marks.mask));

/** Undefined when the person has nothing in the table. */
export async function viewOf(findings: OwnFindings, table: MappedTable): Promise<View | undefined> {
  const { job, graph } = findings;
  // Rows that they share, such as a message or a household's address, are theirs too. Rows that mention them are not.
  const entries = job.selection.entries(table.id, ...THEIRS, 'unshared', 'shared');
  if (entries.length === 0) return undefined;
  const linking = graph.links.filter(({ from }) => from === table).flatMap(linkColumns);
  const columns = table.shape.schemaless
    ? [...new Set([WHOLE_DOCUMENT, ...identityOf(job.map, table), ...linking])]
    : [...table.shape.columns.keys()];
  const hiddenIn = strangersTest(findings, table, columns);
  const isOthers = table.id === homeIdOf(job) ? () => false : findings.othersTest(table, columns);
  async function* sightings(): AsyncGenerator<Sighting[]> {
    for await (const page of wholeRows(job, table, entries, columns))
      yield page.filter((row) => !isOthers(row)).map((row) => ({ row, hidden: hiddenIn(row) }));
  }
  const marked = Object.entries(table.config.columns ?? {});
  const leftOut = marked.flatMap(([name, marks]) => (isLeftOut(marks) ? name : []));
  const shape = table.shape.schemaless ? documentsView : rowsView;
  return { leftOut, ...(await shape(table, leftOut, sightings)) };
}

function strangersTest(findings: OwnFindings, table: MappedTable, columns: string[]): (row: Row) => string[] {
  const { job, graph } = findings;
  const toPeople = graph.links.filter((link) => link.from === table && subjectsIn(job.map, link.to).length > 0);
  const ownLinks = toPeople.filter(({ kind }) => kind === 'ownedBy').flatMap((link) => link.columns);
  const strangers = toPeople
    .filter(({ kind, to }) => kind !== 'owns' && (kind !== 'ownedBy' || to === homeIdOf(job)))
    .map((link) => {
      // A part of a composite link may be the row's own, as a tenant's id is.
      const own = link.columns.length > 1 ? [...ownLinks, ...table.shape.key] : [];
      const hides = [...link.columns.filter((name) => !own.includes(name)), ...Object.keys(link.set ?? {})];
      return { hides, applies: mayApply(link, columns), isTheirs: findings.holdsOnlySubject(link, columns) };
    });
  return (row) => strangers.flatMap(({ hides, applies, isTheirs }) => (applies(row) && !isTheirs(row) ? hides : []));
}

function maskOn({ config }: MappedTable, column: string): ColumnMarks['mask'] {
  const marks = marksOn(config, column);
  return marks.class === 'restricted' ? marks.mask : undefined;
}

function rowsView(table: MappedTable, leftOut: string[], sightings: () => AsyncGenerator<Sighting[]>) {
  const columns = [...table.shape.columns.keys()];
  const shown = columns.filter((name) => !leftOut.includes(name));
  const masks = shown.map((name) => maskOn(table, name));
  const pick = picker(columns, shown);
  const visible = ({ row, hidden }: Sighting): Row =>
    pick(row).map((value, at) => {
      const mask = masks[at];
      if (value === null || hidden.includes(shown[at] ?? '')) return null;
      return mask ? masked(mask, value) : value;
    });
  return {
    headings: shown.map(
      (name, at): Heading => (!masks[at] && columnOf(table.shape, name)) || { name, kind: 'text', array: false },
    ),
    async *pages(): AsyncGenerator<Row[]> {
      for await (const page of sightings()) yield page.map(visible);
    },
  };
}

/** The sample need not have every field of theirs, so a first pass over their own documents finds the headings. */
async function documentsView(table: MappedTable, leftOut: string[], sightings: () => AsyncGenerator<Sighting[]>) {
  const masks = Object.keys(table.config.columns ?? {}).flatMap((field) => {
    const mask = maskOn(table, field);
    return mask ? [{ field, mask }] : [];
  });
  const visible = ({ row: [text], hidden }: Sighting) => membersOf(censored(text ?? '{}', { leftOut, hidden, masks }));
  const names = new Set<string>();
  for await (const page of sightings()) for (const one of page) for (const name of visible(one).keys()) names.add(name);
  return {
    headings: [...names].map((name): Heading => ({ name, kind: 'json', array: false, member: true })),
    async *pages(): AsyncGenerator<Row[]> {
      for await (const page of sightings())
        yield page.map(visible).map((members) => [...names].map((name) => members.get(name) ?? null));
    },
  };
}
