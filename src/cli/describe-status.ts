import { describeCounts } from '../reports/wording.js';
import type { Status, StoreStatus } from '../workflows/messages.js';
import { describeProblem, indent, table } from './output.js';

export function describeStatus(status: Status): string {
  const { id, subject, regulation, deadline, revision, final } = status;
  const facts = [
    ['Request', id],
    ['State', describeState(status)],
    ['Subject', subject],
    ['Deadline', deadline && `${deadline} (${regulation?.toUpperCase()}${status.extended ? ', extended' : ''})`],
    ['Requested by', status.requestedBy],
    ['Approved by', status.approvedBy],
    ['Certificate', revision && `revision ${revision}, ${final ? 'final' : 'not final'}`],
    ['Next look', status.followUpAt],
  ];
  const stores = Object.entries(status.stores).map(([name, store]) => [name, store.type, describeStore(store)]);
  const sections = [
    table(facts.filter(([, value]) => value)),
    indent(table(stores)),
    status.problems.map(describeProblem).join('\n'),
    nextStep(status),
  ];
  return sections.filter(Boolean).join('\n\n');
}

/** What there is to say of a status as progress. A line that has not changed need not be shown again. */
export function progressLines(status: Status): string[] {
  const stores = Object.entries(status.stores).filter(([, { state }]) => state === 'waiting' || state === 'done');
  return [
    ...(status.state === 'completed' ? [] : [describeState(status)]),
    ...stores.map(([name, store]) => `  ${name}: ${describeStore(store)}`),
    ...(status.state === 'blocked' ? [] : status.problems.map((problem) => `  ${describeProblem(problem)}`)),
    ...(status.state === 'completed' ? ['completed'] : []),
  ];
}

function describeState({ state, graceEndsAt, resumesAt, duplicateOf }: Status): string {
  if (state === 'grace') return `grace, until ${graceEndsAt}`;
  if (state === 'scheduled') return `scheduled, for ${resumesAt}`;
  return state === 'duplicate' ? `duplicate of ${duplicateOf}` : state;
}

function describeStore({ state, outcome, note, counts }: StoreStatus): string {
  const detail = note ?? describeCounts(counts, {});
  return `${outcome ?? state}${detail && ` (${detail})`}`;
}

function nextStep({ id, state, cancellable, duplicateOf }: Status): string | undefined {
  switch (state) {
    case 'completed':
      return `Get the certificate with: efface certificate ${id}`;
    case 'duplicate':
      return `Another request for this subject is open. See: efface status ${duplicateOf}`;
    case 'awaiting_approval':
      return `Someone other than the requester must run: efface approve ${id}`;
    case 'grace':
      return `To undo it: efface cancel ${id}\nTo erase now: efface expedite ${id}`;
    case 'held':
      return 'See the legal holds with: efface holds';
    case 'blocked':
      return `Mend the cause, then run: efface retry ${id}${cancellable ? `\nOr give it up: efface cancel ${id}` : ''}`;
    default:
      return undefined;
  }
}
