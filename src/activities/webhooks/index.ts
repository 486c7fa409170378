import type { AuditedEvent } from '../../workflows/contract.js';
import type { Status } from '../../workflows/messages.js';
import type { Dependencies } from '../dependencies.js';

export function webhooksActivities(_dependencies: Dependencies): object {
  return {};
}

/** Starts a delivery of each event to its subscribers. It may be repeated: `once` is the same each time. */
export async function announce(
  _dependencies: Dependencies,
  _status: Status,
  _events: (AuditedEvent & { once: string })[],
): Promise<void> {}
