import { BlockedError } from '../../errors.js';
import { type Link, tableId } from '../../map/graph.js';
import type { Row } from '../../stores/rows.js';
import type { Job } from '../job.js';
import { type Chunk, project } from '../selection.js';
import type { Findings } from './findings.js';
import { identityOf } from './identity.js';
import { usable } from './link-values.js';

/** What a link is fed from one chunk of the table that it points at. */
export function valuesFrom(chunk: Chunk, link: Link): Row[] {
  const values = project(chunk, link.key);
  if (values) return usable(values, link.email);
  const { store, name: table } = link.from;
  const message = `A link of ${table} was added after this erasure began, and points at values that were not saved. Remove the link and retry, or waive the store.`;
  throw new BlockedError({ code: 'map_changed', store, table, column: link.columns[0], message });
}

/** What a link is fed by the request itself. With no subject row to stand for them, the given values feed every link. */
export function givenValues({ job, graph }: Findings, link: Link): Row[] {
  const home = job.map.subjects[job.subject.kind];
  if (!home || link.to !== tableId(home.store, home.table)) return [];
  if (!link.identifier && hasSubjectRow(job, link.to)) return [];
  const table = graph.tables.get(link.to);
  const identity = table ? identityOf(job.map, table) : [];
  const { key, identifiers } = job.subject;
  const pinned = key ? [link.key.map((name) => key[identity.indexOf(name)] ?? null)] : [];
  const named = Object.entries(home.identifiers).filter(
    ([, column]) => link.key.length === 1 && column === link.key[0],
  );
  return usable(
    [...pinned, ...named.flatMap(([name]) => (identifiers[name] ?? []).map((value) => [value]))],
    link.email,
  );
}

function hasSubjectRow(job: Job, home: string): boolean {
  return job.selection.entries(home, 'owned', 'retained').some((entry) => !entry.via);
}

/** Everything that a link is fed by what is erased now, a chunk at a time. */
export async function* erasedValues(findings: Findings, link: Link): AsyncGenerator<Row[]> {
  const { selection } = findings.job;
  let small = givenValues(findings, link);
  for (const entry of selection.entries(link.to, 'owned')) {
    const values = valuesFrom(await selection.load(entry), link);
    if (small.length + values.length > 1000) yield values;
    else small = usable([...small, ...values]);
  }
  if (small.length > 0) yield small;
}
