import { reachFromEnvironment } from '../../webhooks/address-guard.js';
import { audienceOf } from '../../webhooks/audience.js';
import { Deliveries } from '../../webhooks/deliveries.js';
import { isEventType } from '../../webhooks/event-types.js';
import { attemptCallback, tellControllers } from '../../webhooks/opendsr-callbacks.js';
import type { AuditedEvent } from '../../workflows/contract.js';
import type { Status } from '../../workflows/messages.js';
import type { WebhookActivities } from '../../workflows/webhooks/contract.js';
import type { Dependencies } from '../dependencies.js';
import { guarded } from '../guard.js';

export function webhooksActivities(dependencies: Dependencies): WebhookActivities {
  const reach = reachFromEnvironment();
  return {
    attemptDelivery: (parcel, isLast) =>
      guarded(() =>
        'delivery' in parcel
          ? new Deliveries(dependencies).attempt(parcel.delivery, isLast, reach)
          : attemptCallback(dependencies.ledger, parcel, reach),
      ),
  };
}

/** Starts a delivery of each event to its subscribers. It may be repeated: `once` is the same each time. */
export async function announce(
  dependencies: Dependencies,
  status: Status,
  events: (AuditedEvent & { once: string })[],
): Promise<void> {
  const { webhooks, controllers } = await audienceOf(dependencies.ledger);
  if (controllers) await tellControllers(dependencies, status);
  if (webhooks.length === 0) return;
  // Field by field, and no reason, name or message: those are free text.
  const { id: request, subject, state, deadline, graceEndsAt, duplicateOf, revision, final } = status;
  const problems = status.problems.map(({ code, store }) => ({ code, ...(store && { store }) }));
  const data = { request, subject, state, deadline, graceEndsAt, duplicateOf, revision, final, problems };
  for (const { event, once } of events) {
    const type = `erasure.${event.replace(/^request_/, '')}`;
    if (isEventType(type))
      await new Deliveries(dependencies).publish(type, { ...data, requestVersion: status.version }, once);
  }
}
