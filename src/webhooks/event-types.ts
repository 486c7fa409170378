/** Public names. Each has its meaning beside it. */
export const EVENT_TYPES = {
  'erasure.received': 'A request was received',
  'erasure.awaiting_approval': 'A request waits for approval',
  'erasure.grace': 'The grace began',
  'erasure.held': 'A legal hold paused a request',
  'erasure.scheduled': 'A request waits for the nightly window',
  'erasure.erasing': 'Erasure began or went on',
  'erasure.verifying': 'The stores are being read back',
  'erasure.awaiting_others': 'Only processors are still to answer',
  'erasure.blocked': 'A request needs a person',
  'erasure.completed': 'A certificate was issued',
  'erasure.cancelled': 'A request was cancelled',
  'erasure.duplicate': 'Another open request has the same subject',
  'erasure.cancel_requested': 'Someone cancelled a request',
  'erasure.approved': 'Someone approved a request',
  'erasure.expedited': 'Someone skipped the grace',
  'erasure.retried': 'Someone retried a request',
  'erasure.waived': 'Someone went on without a store',
  'erasure.extended': 'Someone extended a deadline',
  'access.denial_burst': 'One caller was denied many times in five minutes',
  'access.reveal_burst': 'One caller revealed many identifiers in five minutes',
  'access.unusual_volume': 'One caller requested many erasures in an hour',
  'access.odd_hours': 'A person changed something outside the usual hours',
  'webhook.test': 'Someone sent a test',
} as const;

export type EventType = keyof typeof EVENT_TYPES;

export const EVENT_PATTERNS = ['*', 'erasure.*', 'access.*', ...(Object.keys(EVENT_TYPES) as EventType[])] as const;

export function isEventType(name: string): name is EventType {
  return Object.hasOwn(EVENT_TYPES, name);
}

export function isSubscribed(patterns: readonly string[], type: EventType): boolean {
  return patterns.some((pattern) => (pattern.endsWith('*') ? type.startsWith(pattern.slice(0, -1)) : pattern === type));
}
