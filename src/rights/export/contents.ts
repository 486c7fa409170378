import type { Job } from '../../engine/job.js';
import { THEIRS } from '../../engine/rows/findings.js';
import { linkColumns, picker, whereHolds } from '../../engine/rows/link-values.js';
import { type MappedTable, subjectsIn } from '../../map/graph.js';
import { type ColumnMarks, marksOn } from '../../map/rights-schema.js';
import type { Row } from '../../stores/rows.js';
import { columnOf } from '../../stores/schema.js';
import { masked } from '../classification/masks.js';
import { filesOf } from '../files.js';
import { homeIdOf, type OwnFindings, selectOwn } from '../own-rows.js';
import { allColumns, wholeRows } from '../table-rows.js';
import { asCsv, asJson, type Heading } from './formats.js';
import type { ZipEntry } from './zip.js';

export interface Tally {
  rows: number;
  files: number;
}

const isLeftOut = (marks: ColumnMarks): boolean =>
  Boolean(marks.secret || marks.others || (marks.class === 'restricted' && !marks.mask));

/** The entries of a person's ZIP. It counts into `tally` as they are read. */
export async function* contentsOf(job: Job, consents: object[], tally: Tally): AsyncGenerator<ZipEntry> {
  const { graph, findings } = await selectOwn(job);
  const tables = [];
  for (const table of graph.tables.values()) {
    const { headings, leftOut, pages } = viewOf(findings, table);
    let rows = 0;
    const counted = async function* (): AsyncGenerator<Row[]> {
      for await (const page of pages()) {
        rows += page.length;
        yield page;
      }
    };
    if (entriesIn(job, table).length === 0) continue;
    const name = `${table.store}/${table.name.replaceAll('/', '_')}`;
    yield { name: `json/${name}.json`, content: asJson(headings, counted()) };
    yield { name: `csv/${name}.csv`, content: asCsv(headings, pages()) };
    tables.push({ store: table.store, table: table.name, rows, leftOut });
    tally.rows += rows;
  }
  const destinies = ['erased', 'retained', 'kept'] as const;
  const files = filesOf(job, [...destinies], ({ config, link }) => {
    const marks = marksOn(config, link.column);
    return !isLeftOut(marks) && marks.class !== 'restricted';
  });
  for await (const { store, key, bytes } of files) {
    tally.files++;
    yield { name: `files/${store}/${key}`, content: bytes };
  }
  const notRead = Object.values(job.map.stores)
    .filter(({ family }) => family !== 'rows' && family !== 'objects')
    .map(({ name, type }) => ({ store: name, type }));
  const about = { version: 1, subject: job.subject.kind, createdAt: job.now(), tables, files: tally.files, notRead };
  if (consents.length > 0) yield { name: 'consents.json', content: [JSON.stringify(consents, null, 2)] };
  yield { name: 'manifest.json', content: [JSON.stringify(about, null, 2)] };
}

/** Rows that they share, such as a message or a household's address, are theirs too. Rows that mention them are not. */
const entriesIn = (job: Job, { id }: MappedTable) => job.selection.entries(id, ...THEIRS, 'unshared', 'shared');

/** A table as the person may see it. */
function viewOf(findings: OwnFindings, table: MappedTable) {
  const { job, graph } = findings;
  const toPeople = graph.links.filter((link) => link.from === table && subjectsIn(job.map, link.to).length > 0);
  const columns = [...new Set([...allColumns(job, table), ...toPeople.flatMap(linkColumns)])];
  const leftOut = columns.filter((name) => isLeftOut(marksOn(table.config, name)));
  // A field of a document takes the fields below it along, and the whole that holds it would give it away.
  const related = (a: string, b: string): boolean => a === b || a.startsWith(`${b}.`) || b.startsWith(`${a}.`);
  const shown = columns.filter((name) => !leftOut.some((other) => related(name, other)));
  const masks = shown
    .map((name) => marksOn(table.config, name))
    .map((marks) => marks.class === 'restricted' && marks.mask);
  const headings = shown.map((name, at): Heading => {
    const column = masks[at] ? undefined : columnOf(table.shape, name);
    return column ?? { name, kind: 'text', array: false };
  });
  const ownLinks = toPeople.filter(({ kind }) => kind === 'ownedBy').flatMap((link) => link.columns);
  const strangers = toPeople
    .filter(({ kind, to }) => kind !== 'owns' && (kind !== 'ownedBy' || to === homeIdOf(job)))
    .map((link) => {
      // A part of a composite link may be the row's own, as a tenant's id is.
      const own = link.columns.length > 1 ? [...ownLinks, ...table.shape.key] : [];
      const hides = [...link.columns.filter((name) => !own.includes(name)), ...Object.keys(link.set ?? {})];
      return { hides, applies: whereHolds(link, columns), isTheirs: findings.holdsOnlySubject(link, columns) };
    });
  const isOthers = table.id === homeIdOf(job) ? () => false : findings.othersTest(table, columns);
  const pick = picker(columns, shown);
  const visible = (row: Row): Row => {
    const hidden = strangers.flatMap(({ hides, applies, isTheirs }) => (applies(row) && !isTheirs(row) ? hides : []));
    return pick(row).map((value, at) => {
      const mask = masks[at];
      if (value === null || hidden.includes(shown[at] ?? '')) return null;
      return mask ? masked(mask, value) : value;
    });
  };
  async function* pages(): AsyncGenerator<Row[]> {
    for await (const page of wholeRows(job, table, entriesIn(job, table), columns))
      yield page.filter((row) => !isOthers(row)).map(visible);
  }
  return { headings, leftOut, pages };
}
