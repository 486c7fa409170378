import type { Link } from '../../map/graph.js';
import type { Chunk } from '../selection.js';
import type { Findings } from './findings.js';
import { linkFilter } from './link-values.js';
import { valuesFrom } from './sources.js';

const LEAST_LINKS = 4;
const MOST_LINKS = 100;
const MOST_SOURCE_ROWS = 20;

/**
 * Of these links, those that may lead to a row. Most people have nothing in most tables, and one statement finds that
 * out for all of them. Only indexed links are asked about: any other would cost a second scan.
 */
export async function leadingSomewhere({ job }: Findings, links: Link[], source: Chunk): Promise<Link[]> {
  if (source.rows.length > MOST_SOURCE_ROWS) return links;
  const isCheap = ({ kind, nested, email, from, columns }: Link): boolean =>
    kind === 'ownedBy' && !nested && !email && from.shape.indexes.some(([first]) => first === columns[0]);
  const idle = new Set<Link>();
  for (const name of new Set(links.map(({ from }) => from.store))) {
    const asked = links.filter((link) => link.from.store === name && isCheap(link)).slice(0, MOST_LINKS);
    if (asked.length < LEAST_LINKS) continue;
    const targets = asked.map((link) => ({
      table: link.from.name,
      filter: linkFilter(link, valuesFrom(source, link)),
    }));
    const answers = await (await job.stores.rows(name)).mayHaveRows?.(targets);
    for (const [at, link] of asked.entries()) if (answers?.[at] === false) idle.add(link);
  }
  return links.filter((link) => !idle.has(link));
}
