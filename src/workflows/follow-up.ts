import { CancellationScope, continueAsNew, sleep } from '@temporalio/workflow';
import { carryOut, certify } from './carry-out.js';
import { type Findings, followUpScope, type Waiver } from './contract.js';
import { Course, skipsStore } from './course.js';
import { listen } from './decisions.js';
import type { Status } from './messages.js';

export interface FollowUpInput {
  status: Status;
  sequence: number;
  /** The times at which to look for late writes. */
  rechecks: string[];
  waivers: Waiver[];
}

/** Sleeps until something is due, erases it, and issues the next revision of the certificate. One run each. */
export async function erasureFollowUp({ status, sequence, rechecks, waivers }: FollowUpInput): Promise<Status> {
  const scope = followUpScope(status.id, (status.revision ?? 0) + 1);
  // A store that was given up stays so. Copies that were waived once are asked about again if a recheck finds them.
  const course = new Course(
    status,
    { retries: 0, waivers: waivers.filter(skipsStore), unrecorded: [] },
    sequence,
    scope,
  );
  listen(course);
  const pass = async (): Promise<string[]> => {
    await sleep(Math.max(Date.parse(status.followUpAt ?? '') - Date.now(), 1000), {
      summary: 'Wait until the next thing is due',
    });
    const later = rechecks.filter((time) => Date.parse(time) > Date.now());
    await certify(course, (await carryOut(course)) as Findings, later);
    course.enter('completed');
    await course.flushed();
    return later;
  };
  return CancellationScope.nonCancellable(async () => {
    const later = await Promise.race([course.publishChanges(), pass()]);
    if (!course.base.followUpAt) return course.status();
    return continueAsNew<typeof erasureFollowUp>({
      status: course.status(),
      sequence: course.sequence,
      rechecks: later,
      waivers: course.decided.waivers,
    });
  });
}
