import { UsageError } from '../errors.js';
import { checkReplay, replay } from '../replay/replay.js';
import type { ReplayReport } from '../replay/report.js';
import { suggestion } from '../suggestion.js';
import type { Status } from '../workflows/messages.js';
import { REPLAY_WORKFLOW, type ReplayInput } from '../workflows/replay/contract.js';
import { actorOf } from './actor.js';
import { describeReplay } from './describe-replay.js';
import { EXIT } from './exit.js';
import { withLedger } from './ledger-session.js';
import { type OpenMap, openMap } from './open-map.js';
import type { GlobalOptions } from './options.js';
import { describeProblem, note, printResult } from './output.js';
import { schedule } from './schedule.js';
import { withSession } from './session.js';

export { describeReplay };

export interface ReplayCommandOptions extends GlobalOptions {
  check?: boolean;
  erase?: string[];
  keep?: string[];
  subject?: string[];
  every?: string;
  by?: string;
}

export async function replayCommand(options: ReplayCommandOptions): Promise<void> {
  const { every, check, subject: subjects } = options;
  if (every !== undefined) {
    if (subjects) await (await openCheckedMap(options)).site.close();
    const args = [{ check, subjects } satisfies ReplayInput];
    return schedule(options, 'replay', every, { workflowType: REPLAY_WORKFLOW, args });
  }
  const report = await replayAndTell(options);
  printResult(options, report, describeReplay);
  process.exitCode = replayExitCode(report);
}

/** Replays against the map's stores, with progress on standard error. */
export async function replayAndTell(options: ReplayCommandOptions): Promise<ReplayReport> {
  const map = await openCheckedMap(options);
  const { subject: subjects, erase, keep } = options;
  if (options.check) {
    const checking = withLedger((ledger) => map.site.use((site) => checkReplay(site, ledger, { subjects })));
    return checking.finally(() => map.site.close());
  }
  const how = { subjects, erase, keep, by: actorOf(options), onStatus: progressTeller() };
  return withSession(
    options,
    async ({ ledger, operations, ensureWorker }) => {
      await ensureWorker();
      return map.site.use((site) => replay(site, ledger, operations.client, how));
    },
    { map },
  ).finally(() => map.site.close());
}

export function replayExitCode({ clean, problems }: ReplayReport): number {
  if (clean) return EXIT.done;
  return problems.some(({ code }) => code === 'replay_blocked') ? EXIT.blocked : EXIT.failure;
}

/** A mistyped kind would find no tombstones, and so pass for clean. */
async function openCheckedMap({ map: file, subject = [] }: ReplayCommandOptions): Promise<OpenMap> {
  const map = await openMap(file);
  const known = Object.keys(map.site.latest.map.subjects);
  const unknown = subject.find((kind) => !known.includes(kind));
  if (unknown !== undefined) throw new UsageError(`The map has no subject ${unknown}.${suggestion(unknown, known)}`);
  return map;
}

function progressTeller(): (status: Status) => void {
  const told = new Set<string>();
  return ({ id, state, problems }) => {
    for (const line of [state, ...problems.map(describeProblem)].map((text) => `${id}: ${text}`)) {
      if (told.size < told.add(line).size) note(line);
    }
  };
}
