import type { Problem } from '../../problem.js';
import { checkMailServer } from '../../stores/processors/mail.js';
import type { Inspection } from './scope.js';

/** A rule whose notice cannot go out never erases anything. */
export async function noticeServers({ map }: Inspection): Promise<Problem[]> {
  const checks = Object.entries(map.retention ?? {}).map(async ([rule, { notice }]) =>
    (notice ? await checkMailServer(notice) : []).map((problem) => ({
      ...problem,
      message: `retention.${rule}.notice: ${problem.message}`,
    })),
  );
  return (await Promise.all(checks)).flat();
}
