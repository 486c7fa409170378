import { ApplicationFailure, CancellationScope, setHandler } from '@temporalio/workflow';
import { extendedDeadlineFor } from '../deadline.js';
import type { Problem } from '../problem.js';
import type { Course } from './course.js';
import {
  DECISIONS,
  type Decision,
  type DecisionName,
  decisionUpdate,
  holdReleasedSignal,
  isClosed,
  OUTDATED,
  REFUSED,
  statusQuery,
  storeAnsweredSignal,
} from './messages.js';

interface Rule {
  /** The audit log's name for it. */
  event: string;
  /** Why it cannot be taken now, if it cannot. */
  refusal(course: Course, decision: Decision): string | undefined;
  apply(course: Course, decision: Decision): void;
}

const MOST_CHARACTERS = 1000;
const samePerson = (one?: string, other?: string): boolean => one?.trim().toLowerCase() === other?.trim().toLowerCase();

const RULES: Record<DecisionName, Rule> = {
  cancel: {
    event: 'cancel_requested',
    refusal: ({ base, decided }) =>
      base.cancellable || decided.cancelled
        ? undefined
        : 'Erasure has begun, so the request can no longer be cancelled.',
    apply({ decided }) {
      decided.cancelled = true;
    },
  },
  approve: {
    event: 'approved',
    refusal({ base }, { by }) {
      if (!by?.trim()) return 'Say who approves, with by.';
      if (samePerson(by, base.requestedBy)) return 'The requester cannot approve their own request. Ask someone else.';
      if (base.approvedBy) return `It is already approved, by ${base.approvedBy}.`;
      return base.state === 'received' || base.state === 'awaiting_approval'
        ? undefined
        : 'It is not waiting for approval.';
    },
    apply({ base }, { by }) {
      base.approvedBy = by;
    },
  },
  expedite: {
    event: 'expedited',
    refusal: () => undefined,
    apply({ decided }) {
      decided.expedited = true;
    },
  },
  retry: {
    event: 'retried',
    refusal: (course) =>
      course.status().problems.length > 0 ? undefined : 'Nothing blocks it, so there is nothing to retry.',
    apply(course) {
      course.decided.retries++;
      unblock(course, () => true);
    },
  },
  waive: {
    event: 'waived',
    refusal(course, { by, reason, store }) {
      if (!by?.trim() || !reason?.trim()) return 'A waiver needs by and reason. The certificate shows both.';
      if (waivable(course, store).size > 0) return undefined;
      if (store) return 'That store has no problem that can be waived, and is not being waited for.';
      return course.status().state === 'blocked'
        ? 'This problem cannot be waived. Mend its cause and retry, or cancel the request.'
        : 'Nothing blocks it. To go on without a store that is down or has not answered, name the store.';
    },
    apply(course, { by = '', reason = '', store }) {
      const waived = waivable(course, store);
      for (const [name, codes] of waived)
        course.decided.waivers.push({ store: name, by, reason, codes, at: new Date().toISOString() });
      unblock(course, (problem) => waived.has(problem.store ?? ''));
    },
  },
  extend: {
    event: 'extended',
    refusal({ base }, { reason, until }) {
      if (!base.deadline || !base.regulation) return 'Its deadline is not known yet. Try again in a moment.';
      const latest = extendedDeadlineFor(base.regulation, Date.parse(base.receivedAt ?? ''));
      if (!latest) return `${base.regulation} allows no extension.`;
      if (!reason?.trim()) return 'An extension needs a reason, which the person must also be told.';
      if (base.extended) return 'It has been extended once already.';
      if (Date.now() > Date.parse(base.deadline))
        return 'The deadline has passed. An extension must be made before it.';
      const wanted = until === undefined ? latest.getTime() : Date.parse(until);
      const fits = wanted > Date.parse(base.deadline) && wanted <= latest.getTime();
      return fits ? undefined : `Give a date after ${base.deadline}, and no later than ${latest.toISOString()}.`;
    },
    apply({ base }, { until }) {
      const latest = extendedDeadlineFor(base.regulation ?? 'gdpr', Date.parse(base.receivedAt ?? ''));
      base.deadline = new Date(until ?? latest ?? '').toISOString();
      base.extended = true;
    },
  },
};

/** So that the decision's own reply no longer says `blocked`. The step blocks again if the cause is still there. */
function unblock({ troubles }: Course, isSettled: (problem: Problem) => boolean): void {
  for (const [line, trouble] of troubles) {
    if (trouble.kind === 'blocked' && trouble.problems.some(isSettled)) troubles.delete(line);
  }
}

/** The stores that a waiver would cover, each with the codes of its problems. */
function waivable({ troubles, base }: Course, named?: string): Map<string, string[]> {
  const stores = new Map<string, string[]>();
  if (named && base.stores[named]?.state === 'waiting') stores.set(named, []);
  for (const trouble of troubles.values()) {
    if (trouble.kind === 'paused' || !trouble.waivable || (!named && trouble.kind === 'retrying')) continue;
    for (const { store, code } of trouble.problems) {
      if (store && (!named || store === named)) stores.set(store, [...new Set([...(stores.get(store) ?? []), code])]);
    }
  }
  return stores;
}

function refusalOf(course: Course, name: DecisionName, decision: Decision): string | undefined {
  const texts = typeof decision === 'object' ? [decision.by, decision.reason, decision.store, decision.until] : [0];
  if (texts.some((text) => text !== undefined && (typeof text !== 'string' || text.length > MOST_CHARACTERS))) {
    return `A decision is an object whose by, reason, store and until are text of at most ${MOST_CHARACTERS} characters.`;
  }
  const { state } = course.status();
  if (isClosed(state)) return `The request is ${state === 'duplicate' ? 'a duplicate' : `already ${state}`}.`;
  if (course.decided.cancelled && name !== 'retry' && name !== 'cancel') return 'The request is being cancelled.';
  return RULES[name].refusal(course, decision);
}

export function take(course: Course, name: DecisionName, decision: Decision): void {
  RULES[name].apply(course, decision);
  const { by, reason, store } = decision;
  const deadline = name === 'extend' ? course.base.deadline : undefined;
  course.audit({
    event: RULES[name].event,
    actor: by,
    detail: { ...(reason && { reason }), ...(store && { store }), ...(deadline && { deadline }) },
  });
}

/** Answers every message. Call it in the workflow's root scope, which is the one that Temporal's own cancel reaches. */
export function listen(course: Course): void {
  setHandler(statusQuery, () => course.status());
  setHandler(holdReleasedSignal, () => void course.holdsReleased++);
  setHandler(storeAnsweredSignal, (answer) => {
    const state = course.base.stores[answer?.store]?.state;
    if (state && state !== 'done') course.answers.push(answer);
  });
  for (const name of DECISIONS) {
    const validator = (given?: Decision): void => {
      const decision = given ?? {};
      if (decision.ifVersion !== undefined && decision.ifVersion !== course.base.version) {
        throw ApplicationFailure.nonRetryable('The request has changed since you read it. Look at it again.', OUTDATED);
      }
      const refusal = refusalOf(course, name, decision);
      if (refusal) throw ApplicationFailure.nonRetryable(refusal, REFUSED);
    };
    const handler = (given?: Decision): ReturnType<Course['status']> => {
      take(course, name, given ?? {});
      return course.status();
    };
    setHandler(decisionUpdate(name), handler, { validator });
  }
  CancellationScope.current().cancelRequested.catch(() => {
    if (!refusalOf(course, 'cancel', {})) take(course, 'cancel', { reason: 'Cancelled through Temporal' });
  });
}
