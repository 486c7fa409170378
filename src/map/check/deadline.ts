import { deadlineFor } from '../../deadline.js';
import { DAY_MS, durationMs } from '../../duration.js';
import type { Problem } from '../../problem.js';
import type { RemoteStore } from '../../stores/remote.js';
import { storesOf } from '../schema.js';
import { linesAt } from './fix.js';
import type { Inspection } from './scope.js';

// A calendar month is shortest here, and the warning should not come and go with the date.
const TIGHTEST_RECEIPT = Date.UTC(2025, 1, 1);

export async function deadlineOverruns({ map, stores }: Inspection): Promise<Problem[]> {
  const { regulation, grace } = map.policy;
  const allowed = deadlineFor(regulation, TIGHTEST_RECEIPT).getTime() - TIGHTEST_RECEIPT;
  // One that cannot be opened is reported as a problem already.
  const opened = await Promise.allSettled(storesOf(map, 'remote').map(({ name }) => stores.get<RemoteStore>(name)));
  const [slowest] = opened
    .flatMap((outcome) => (outcome.status === 'fulfilled' && outcome.value.longestMs ? [outcome.value] : []))
    .sort((left, right) => (right.longestMs ?? 0) - (left.longestMs ?? 0));
  const longest = slowest?.longestMs ?? 0;
  if (durationMs(grace, TIGHTEST_RECEIPT) + longest <= allowed) return [];
  const days = (ms: number): number => Math.round((ms / DAY_MS) * 10) / 10;
  const cause = slowest ? ` plus the ${days(longest)} days that ${slowest.name} may take` : '';
  const remedy =
    longest > allowed ? 'Agree on a shorter time with them, or extend such requests.' : 'Shorten the grace.';
  return [
    {
      code: 'deadline_overrun',
      store: slowest?.name,
      message: `The grace of ${grace}${cause} overruns the ${regulation} deadline, which can be ${days(allowed)} days. ${remedy}`,
      fix: linesAt(['policy'], [`grace: ${Math.max(0, Math.floor((allowed - longest) / DAY_MS) - 1)}d`]),
    },
  ];
}
