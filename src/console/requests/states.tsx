import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { Erasure } from '../../api/schemas/erasures.js';
import { path } from '../server/call.js';
import { Badge, type Tone } from '../ui/notice.js';
import { DAY_MS, momentOf, spanOf, Time } from '../ui/time.js';

type State = Erasure['state'];

export const STATES: Record<State, { label: string; tone: Tone }> = {
  received: { label: 'Received', tone: 'quiet' },
  awaiting_approval: { label: 'Needs approval', tone: 'warn' },
  grace: { label: 'Grace period', tone: 'busy' },
  held: { label: 'On legal hold', tone: 'warn' },
  scheduled: { label: 'Scheduled', tone: 'busy' },
  erasing: { label: 'Erasing', tone: 'busy' },
  verifying: { label: 'Checking', tone: 'busy' },
  awaiting_others: { label: 'Waiting for others', tone: 'busy' },
  blocked: { label: 'Blocked', tone: 'bad' },
  completed: { label: 'Completed', tone: 'good' },
  cancelled: { label: 'Cancelled', tone: 'quiet' },
  duplicate: { label: 'Duplicate', tone: 'quiet' },
};

export const isOpen = (state: string): boolean => !['completed', 'cancelled', 'duplicate'].includes(state);

export function StateBadge({ state }: { state: State }): ReactNode {
  return <Badge tone={STATES[state].tone}>{STATES[state].label}</Badge>;
}

export function explainState({ state, graceEndsAt, resumesAt, cancellable, problems }: Erasure): string {
  const at = (time?: string): string => (time ? ` on ${momentOf(time)}` : ' soon');
  return {
    received: 'The request is accepted, and the person is being looked up.',
    awaiting_approval: 'Nothing happens until someone other than the requester approves it.',
    grace: `Erasure begins${at(graceEndsAt)}. Until then, cancelling puts everything back.`,
    held: 'It is paused until the legal hold on this person is released.',
    scheduled: `It waits for the hours set aside for erasure, and goes on${at(resumesAt)}.`,
    erasing: 'The person’s data is being erased.',
    verifying: 'Each system is being read again, to see that the data is gone.',
    awaiting_others: 'A processor or a colleague has still to say that their part is done.',
    blocked: `It needs a person. ${cancellable ? 'Nothing has been destroyed yet.' : 'Mend the cause and retry, or waive it.'}`,
    completed: 'The work is done, and a signed certificate says what was done.',
    cancelled: problems.length > 0 ? 'It was stopped before its end.' : 'It was cancelled, and nothing was erased.',
    duplicate: 'Another request for the same person was already open, and does the work.',
  }[state];
}

/** Efface's own ids are long and random, so their start is enough. One that a caller chose is shown whole. */
export const shortId = (id: string): string => /^(?:erasure-)?([\da-f]{8})[\da-f-]{16,}$/.exec(id)?.[1] ?? id;

export function RequestLink({ id }: { id: string }): ReactNode {
  return (
    <Link href={path`/requests/${id}`} className="plain-link" title={id}>
      <code>{shortId(id)}</code>
    </Link>
  );
}

export function Deadline({
  deadline,
  state = 'received',
  revision,
}: Partial<Pick<Erasure, 'deadline' | 'state' | 'revision'>>): ReactNode {
  if (!deadline || !isOpen(state) || revision)
    return (
      <span className="muted">
        <Time at={deadline} day />
      </span>
    );
  const left = Date.parse(deadline) - Date.now();
  return (
    <time
      dateTime={deadline}
      title={momentOf(deadline)}
      className={left < 7 * DAY_MS ? 'unbroken toned' : 'unbroken'}
      data-tone={left < 0 ? 'bad' : 'warn'}
    >
      {left < 0 ? `Overdue by ${spanOf(left)}` : `Due in ${spanOf(left)}`}
    </time>
  );
}

/** A store's note may end with the commands for the same work, which the console has buttons for. */
export const withoutCommands = (note?: string): string | undefined =>
  note?.replace(/(?<=[.!?]) [^.:]+: efface .*$/s, '');
