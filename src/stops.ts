import type { NotCovered, StoreReport } from './certificate.js';
import type { Json, Problem } from './problem.js';

// What the workflows and the engine both say of a store's part in an erasure. It enters history, so none of it is personal.

/** How often a store is erased and read back before we ask a person. */
export const ROUNDS = 5;

/** One store's place in an erasure. */
export interface Stop {
  store: string;
  type: string;
  /** `own` stores are erased and read back by us. `meanwhile` ones are told at the start. `last` ones come at the end. */
  turn: 'own' | 'meanwhile' | 'last';
  /** The stores to be erased before it. */
  after: string[];
  /** It was down when the others were read, so it makes its own selection when it is back. */
  unselected?: boolean;
}

/** A callback, a person's confirmation, or what a service's activity returned. */
export interface RemoteAnswer {
  status: 'erased' | 'refused' | 'returned';
  by?: string;
  /** It passes through the workflow's history, so it holds no personal data. */
  detail?: Json;
}

export interface Visit {
  /** Select first: it was down before, or more rows have been found since. */
  select?: boolean;
  /** Time may have passed since the selection, so look for rows that have changed hands. */
  resumed?: boolean;
  answer?: RemoteAnswer;
}

/** An activity on another team's task queue. Its input is in the vault. */
export interface Call {
  kind: 'call';
  taskQueue: string;
  activity: string;
}

/** A store that is not done yet. The workflow waits, or calls, and then asks it again. */
export type Unfinished = { kind: 'wait'; until: string; note: string } | Call;

export interface Verification {
  /** One for each store in which something was still found. */
  stillPresent: Problem[];
  reports: StoreReport[];
  notCovered: NotCovered[];
  /** When each store that needs it should be looked at again. */
  revisits: Record<string, string>;
}

/** Visits the stores side by side, each once those that it must follow are done. */
export function visitInOrder(stops: Stop[], work: (stop: Stop) => Promise<unknown>): Promise<unknown>[] {
  const visits = new Map<string, Promise<unknown>>();
  const visit = (stop: Stop): Promise<unknown> => {
    const earlier = (): Promise<unknown> =>
      Promise.all(stops.filter(({ store }) => stop.after.includes(store)).map(visit));
    const visiting = visits.get(stop.store) ?? earlier().then(() => work(stop));
    visits.set(stop.store, visiting);
    return visiting;
  };
  return stops.map(visit);
}
