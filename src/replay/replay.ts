import pLimit from 'p-limit';
import type { ErasureClient } from '../client.js';
import type { Site } from '../engine/site.js';
import { UsageError } from '../errors.js';
import type { Ledger } from '../ledger/ledger.js';
import type { Problem } from '../problem.js';
import { isClosed, type Status } from '../workflows/messages.js';
import { eraseAgain, openReplays, settled } from './erase-again.js';
import type { ErasedAgain, ReplayReport } from './report.js';
import type { Sighting } from './sighting.js';
import { type Survey, type SurveyOptions, survey } from './survey.js';

export interface ReplayOptions extends SurveyOptions {
  by: string;
  /** Ids of partial matches that are the erased person after all. This holds for one run. */
  erase?: string[];
  /** Ids of partial matches that are someone else. This is remembered. */
  keep?: string[];
  onStatus?: (status: Status) => void;
}

const AT_ONCE = 16;

/** Says who is back, and changes nothing. */
export async function checkReplay(site: Site, ledger: Ledger, options: SurveyOptions = {}): Promise<ReplayReport> {
  return reportOf(await survey(site, ledger, options), [], await openReplays(ledger));
}

/** Erases again whoever is back, waits for that, and looks once more. */
export async function replay(
  site: Site,
  ledger: Ledger,
  client: ErasureClient,
  options: ReplayOptions,
): Promise<ReplayReport> {
  const { by, erase = [], keep = [] } = options;
  const first = await survey(site, ledger, options);
  await checkDecisions(ledger, first.sightings, erase, keep);
  for (const id of keep) await keepMatch(ledger, id, by);

  const limit = pLimit(AT_ONCE);
  const due = first.sightings.filter(({ verdict, match }) => !verdict.doubt || erase.includes(match.id));
  const start = async (one: Sighting) => ({ match: one.match, request: await eraseAgain(ledger, client, one, by) });
  const started = await Promise.all(due.map((one) => limit(start, one)));
  const open = new Map((await openReplays(ledger)).map(({ id, state }) => [id, state]));
  for (const { request } of started) open.set(request, 'received');
  // Temporal may have forgotten a request that a restored ledger shows as open. It is then reported as unfinished.
  const wait = async (id: string, state: string) => (await settled(client, id, options)) ?? { id, state, problems: [] };
  const statuses = await Promise.all([...open].map(([id, state]) => limit(wait, id, state)));

  const byId = new Map(statuses.map((status) => [status.id, status]));
  const erased = started.map(({ match, request }) => {
    const { state = 'received', problems = [] } = byId.get(request) ?? {};
    return { ...match, request, state, problems };
  });
  const last = open.size + keep.length > 0 ? await survey(site, ledger, options) : first;
  const report = reportOf(last, erased, statuses);
  await auditReplay(ledger, by, report);
  return report;
}

function reportOf(
  { tombstones, sightings, problems: unread }: Survey,
  erased: ErasedAgain[],
  requests: { id: string; state: string }[],
): ReplayReport {
  const returned = sightings.flatMap(({ verdict, match }) => (verdict.doubt ? [] : [match]));
  const partial = sightings.flatMap(({ verdict, match }) => (verdict.doubt ? [{ ...match, ...verdict }] : []));
  const problems = [...unread, ...requests.filter(({ state }) => !isClosed(state)).map(unfinished)];
  const clean = returned.length + problems.length === 0 && !partial.some(({ needsDecision }) => needsDecision);
  return { clean, tombstones, erased, returned, partial, problems };
}

function auditReplay(ledger: Ledger, by: string, report: ReplayReport): Promise<void> {
  const { clean, tombstones, erased, partial } = report;
  const detail = { clean, tombstones, erased: erased.length, partial: partial.length };
  return ledger.audit.append({ event: 'replay_ran', actor: by, detail });
}

function unfinished({ id, state }: { id: string; state: string }): Problem {
  const code = state === 'blocked' ? 'replay_blocked' : 'replay_unfinished';
  return { code, message: `Erasing someone again has not ended: it is ${state}. See: efface status ${id}` };
}

async function checkDecisions(ledger: Ledger, sightings: Sighting[], erase: string[], keep: string[]): Promise<void> {
  if (erase.some((id) => keep.includes(id)))
    throw new UsageError('A match cannot be both erased and kept. Choose one.');
  const partial = sightings.flatMap(({ verdict, match }) => (verdict.doubt ? [match.id] : []));
  const kept = (await ledger.prisma.keptMatch.findMany({ where: { id: { in: keep } } })).map(({ id }) => id);
  if ([...erase, ...keep].some((id) => !partial.includes(id) && !kept.includes(id))) {
    throw new UsageError(
      'One of those ids is not that of a partial match; its row may have changed. Nothing was done. ' +
        'List them with: efface replay --check',
    );
  }
}

function keepMatch(ledger: Ledger, id: string, by: string): Promise<void> {
  return ledger.transaction(async (queries) => {
    const { count } = await queries.keptMatch.createMany({ data: { id, decidedBy: by }, skipDuplicates: true });
    if (count > 0)
      await ledger.audit.appendWithin(queries, [{ event: 'match_kept', actor: by, detail: { match: id } }]);
  });
}
