import { ScheduleAlreadyRunning, ScheduleNotFoundError, type ScheduleOptions } from '@temporalio/client';
import type { ErasureClient } from '../client.js';
import { durationMs, parseDuration } from '../duration.js';
import { UsageError } from '../errors.js';

export interface Scheduled {
  schedule: string;
  /** A duration, or `off`. */
  every: string;
}

export function checkInterval(every: string): void {
  if (every !== 'off' && !(parseDuration(every) && durationMs(every) >= 1000)) {
    throw new UsageError('--every takes a duration of a second or more, such as 6h or 30d, or off.');
  }
}

/** Makes, changes or with `off` removes the Temporal Schedule of this name for the client's task queue. */
export async function setSchedule(
  { temporal, taskQueue }: ErasureClient,
  name: string,
  every: string,
  workflow: { workflowType: string; args: unknown[] },
): Promise<Scheduled> {
  checkInterval(every);
  const scheduleId = `${taskQueue}-${name}`;
  const handle = temporal.schedule.getHandle(scheduleId);
  try {
    if (every === 'off') await handle.delete();
    else {
      const wanted = {
        spec: { intervals: [{ every: durationMs(every) }] },
        action: { type: 'startWorkflow', taskQueue, ...workflow },
        // Of the runs that an outage misses, one is made up for.
        policies: { overlap: 'SKIP', catchupWindow: Math.max(durationMs(every), 60_000) },
      } satisfies Omit<ScheduleOptions, 'scheduleId'>;
      await temporal.schedule.create({ scheduleId, ...wanted }).catch((error) => {
        if (!(error instanceof ScheduleAlreadyRunning)) throw error;
        return handle.update(({ state }) => ({ state, ...wanted }));
      });
    }
  } catch (error) {
    if (!(every === 'off' && error instanceof ScheduleNotFoundError)) throw error;
  }
  return { schedule: scheduleId, every };
}
