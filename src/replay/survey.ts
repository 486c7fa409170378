import type { Site } from '../engine/site.js';
import { BlockedError, PassingError, problemsOf } from '../errors.js';
import type { Ledger } from '../ledger/ledger.js';
import { storesOf } from '../map/schema.js';
import type { Problem } from '../problem.js';
import { Home } from './home.js';
import { scanLinks } from './scan-links.js';
import { scanRows } from './scan-rows.js';
import type { Scan, Sighting } from './sighting.js';

export interface Survey {
  tombstones: number;
  /** Less the partial matches that a person has said to keep. */
  sightings: Sighting[];
  /** What could not be looked at. */
  problems: Problem[];
}

export interface SurveyOptions {
  /** Only these kinds of subject. */
  subjects?: string[];
  signal?: AbortSignal;
}

/** Looks for every erased subject in the stores. It only reads. */
export async function survey(site: Site, ledger: Ledger, { subjects, signal }: SurveyOptions = {}): Promise<Survey> {
  const scan: Scan = {
    site,
    tombstones: ledger.tombstones,
    fingerprinters: await ledger.keys.fingerprinters(),
    signal,
  };
  const kinds = await ledger.prisma.tombstone.groupBy({
    by: ['subject'],
    where: { subject: subjects && { in: subjects } },
    _count: true,
    orderBy: { subject: 'asc' },
  });
  const found: Sighting[][] = [];
  const problems: Problem[] = [];
  for (const { subject: kind } of kinds) {
    try {
      const home = await openHome(site, kind);
      const { sightings, left } = await scanRows(scan, home);
      found.push(sightings);
      const graph = await site.graph(storesOf(site.map, 'rows').map(({ name }) => name));
      problems.push(...graph.problems);
      found.push(await scanLinks(scan, home, graph, left));
    } catch (error) {
      if (!(error instanceof BlockedError || error instanceof PassingError)) throw error;
      problems.push(...problemsOf(error));
    }
  }
  const kept = new Set((await ledger.prisma.keptMatch.findMany({ select: { id: true } })).map(({ id }) => id));
  return {
    tombstones: kinds.reduce((sum, { _count }) => sum + _count, 0),
    sightings: found.flat().filter(({ verdict, match }) => !verdict.doubt || !kept.has(match.id)),
    problems: [...new Map(problems.map((problem) => [JSON.stringify(problem), problem])).values()],
  };
}

function openHome(site: Site, kind: string): Promise<Home> {
  if (Object.hasOwn(site.map.subjects, kind)) return Home.open(site, kind);
  throw new BlockedError({
    code: 'unknown_subject',
    message: `There are tombstones of the subject ${kind}, which the map no longer has. Put it back, or name the others with --subject.`,
  });
}
