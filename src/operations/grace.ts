import { deadlineFor } from '../deadline.js';
import { addDuration } from '../duration.js';
import type { ErasureMap } from '../map/schema.js';
import type { ErasureInput } from '../workflows/messages.js';

/** The grace shrinks to keep the deadline. This tells when a request is so old that under a day of it would be left. */
export function losesGrace(
  policy: ErasureMap['policy'],
  { receivedAt, regulation = policy.regulation }: Pick<ErasureInput, 'receivedAt' | 'regulation'>,
  now = new Date(),
): boolean {
  const usualEnd = addDuration(now, policy.grace);
  const deadline = deadlineFor(regulation, receivedAt ? Date.parse(receivedAt) : now);
  const latestEnd = addDuration(deadline, policy.window ? '2d' : '1d', -1);
  return usualEnd > now && latestEnd < usualEnd && latestEnd < addDuration(now, '1d');
}
