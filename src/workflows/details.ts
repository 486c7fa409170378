import type { State, Status } from './messages.js';

const minute = (time = ''): string => `${time.slice(0, 16).replace('T', ' ')} UTC`;

const HEADLINES: Record<State, (status: Status) => string> = {
  received: () => 'Received. Finding the subject.',
  awaiting_approval: () => 'Waiting for someone other than the requester to approve.',
  grace: ({ graceEndsAt }) => `In its grace period until ${minute(graceEndsAt)}. It can still be cancelled.`,
  held: () => 'Paused by a legal hold.',
  scheduled: ({ resumesAt }) => `Waiting for the nightly window at ${minute(resumesAt)}.`,
  erasing: () => 'Erasing.',
  verifying: () => 'Reading every store back.',
  awaiting_others: () => 'Our own stores are done. Waiting for the others.',
  blocked: () => 'Blocked. Mend the cause and retry, or waive it.',
  completed: ({ revision, followUpAt }) =>
    `Completed, with certificate revision ${revision}.${followUpAt ? ` The next look is at ${minute(followUpAt)}.` : ''}`,
  cancelled: () => 'Cancelled. Nothing was erased.',
  duplicate: ({ duplicateOf }) => `A duplicate of ${duplicateOf}.`,
};

/** The status as Markdown, for the Web UI. Temporal allows 20,000 bytes. */
export function describe(status: Status): string {
  const stores = Object.entries(status.stores).map(([name, { state, outcome, note, counts = {} }]) => {
    const tally = Object.entries(counts).map(([what, count]) => `${count} ${what}`);
    return `- **${name}**: ${[outcome ?? note ?? state, ...tally].join(', ')}`;
  });
  const problems = status.problems.map(({ code, message }) => `- \`${code}\`: ${message}`);
  const parts = [
    `**${HEADLINES[status.state](status)}**`,
    `Deadline: ${minute(status.deadline)}`,
    problems.join('\n'),
    stores.join('\n'),
  ];
  return parts.filter(Boolean).join('\n\n').slice(0, 6000);
}
