import { condition, setCurrentDetails, upsertSearchAttributes, workflowInfo } from '@temporalio/workflow';
import type { Problem } from '../problem.js';
import type { AuditedEvent, JobRef, Pause, Waiver } from './contract.js';
import { describe } from './details.js';
import { committedLedgerStep, ledgerStep } from './ledger-step.js';
import {
  DEADLINE_ATTRIBUTE,
  STATE_ATTRIBUTE,
  type State,
  type Status,
  type StoreAnswer,
  type StoreStatus,
  SUBJECT_ATTRIBUTE,
} from './messages.js';

/** What people have decided. It is plain data, so that it can be carried into the next run. */
export interface Decided {
  cancelled?: boolean;
  expedited?: boolean;
  retries: number;
  waivers: Waiver[];
  /** Not yet in the audit log. */
  unrecorded: AuditedEvent[];
}

/** Why one line of work is not moving. */
export type Trouble =
  { kind: 'blocked' | 'retrying'; problems: Problem[]; waivable: boolean } | { kind: 'paused'; pause: Pause };

/** The course of one request: its status, the decisions taken on it, and their copy in the ledger. */
export class Course {
  /** By line of work: a store's name, or the empty string for the request as a whole. */
  readonly troubles = new Map<string, Trouble>();
  readonly answers: StoreAnswer[] = [];
  holdsReleased = 0;
  running = 0;
  private published = '';
  private recorded = '';
  private shown?: State;
  private deadlineShown?: string;
  private publishing = false;

  constructor(
    /** Its `state` is the phase. Troubles are laid over it in `status()`. */
    public base: Status,
    readonly decided: Decided = { retries: 0, waivers: [], unrecorded: [] },
    public sequence = 0,
    private readonly scope = base.id,
  ) {}

  status(): Status {
    const troubles = [...this.troubles.values()];
    const pause = troubles.flatMap((trouble) => (trouble.kind === 'paused' ? [trouble.pause] : []))[0];
    const blocked = troubles.some(({ kind }) => kind === 'blocked');
    const stores = Object.entries(this.base.stores).map(([name, store]): [string, StoreStatus] => [
      name,
      this.troubles.get(name)?.kind === 'blocked' ? { ...store, state: 'blocked' } : store,
    ]);
    return {
      ...this.base,
      state: blocked ? 'blocked' : (pause?.reason ?? this.base.state),
      problems: [
        ...this.base.problems,
        ...troubles.flatMap((trouble) => (trouble.kind === 'paused' ? [] : trouble.problems)),
      ],
      resumesAt: pause?.reason === 'scheduled' ? pause.until : undefined,
      busy: blocked && this.running > 0 ? true : undefined,
      stores: Object.fromEntries(stores),
    };
  }

  job(): JobRef {
    const { id, regulation = 'gdpr', receivedAt = '', deadline = '', replayOf } = this.base;
    const replay = replayOf !== undefined;
    return {
      request: id,
      workflowId: workflowInfo().workflowId,
      scope: this.scope,
      regulation,
      receivedAt,
      deadline,
      waived: this.decided.waivers.flatMap((waiver) => (skipsStore(waiver) ? [waiver.store] : [])),
      followUp: this.scope !== id,
      replay,
      urgent: replay || this.decided.expedited === true,
    };
  }

  isWaived(store: string): boolean {
    return this.decided.waivers.some((waiver) => waiver.store === store && skipsStore(waiver));
  }

  enter(state: State, changes: Partial<Status> = {}): void {
    this.base = { ...this.base, ...changes, state };
  }

  setStore(store: string, changes: Partial<StoreStatus>): void {
    const known = this.base.stores[store] ?? { type: 'unknown', state: 'pending' };
    this.base.stores[store] = { ...known, note: undefined, ...changes };
  }

  /** Each event is a new version of the status. */
  audit(event: Omit<AuditedEvent, 'version'>): void {
    this.decided.unrecorded.push({ ...event, version: ++this.base.version });
  }

  /** Keeps the search attributes, the Web UI's details and the ledger in step with the status, for the whole run. */
  async publishChanges(): Promise<never> {
    for (;;) {
      await condition(() => this.isStale());
      this.publishing = true;
      this.noteState();
      const status = this.status();
      this.published = JSON.stringify(status);
      setCurrentDetails(describe(status));
      if (this.decided.unrecorded.length > 0 || gistOf(status) !== this.recorded) {
        this.recorded = gistOf(status);
        const events = this.decided.unrecorded.splice(0);
        // By the clock, so that it outranks whatever a lost workflow task wrote.
        this.sequence = Math.max(this.sequence + 1, Date.now());
        const decision = events.find(({ event }) => !event.startsWith('request_'));
        const ledger = decision
          ? committedLedgerStep(`Record the decision: ${decision.event}`)
          : ledgerStep(`Record the state: ${status.state}`);
        await ledger.recordStatus(status, this.sequence, events);
      }
      this.publishing = false;
    }
  }

  /** Waits until the ledger has all that has happened. */
  flushed(): Promise<void> {
    return condition(() => !this.publishing && !this.isStale());
  }

  private isStale(): boolean {
    return this.decided.unrecorded.length > 0 || this.published !== JSON.stringify(this.status());
  }

  private noteState(): void {
    const { state, subject, deadline, problems, revision } = this.status();
    if (state === this.shown && deadline === this.deadlineShown) return;
    upsertSearchAttributes([
      { key: STATE_ATTRIBUTE, value: state },
      { key: SUBJECT_ATTRIBUTE, value: subject },
      { key: DEADLINE_ATTRIBUTE, value: deadline ? new Date(deadline) : null },
    ]);
    // A follow-up begins where its request ended, which is no news.
    if (state !== this.shown && (this.shown !== undefined || revision === undefined)) {
      const codes = [...new Set(problems.map(({ code }) => code))];
      this.audit({
        event: `request_${state}`,
        detail: { subject, ...(codes.length > 0 && { codes }), ...(revision && { revision }) },
      });
    }
    this.shown = state;
    this.deadlineShown = deadline;
  }
}

/** What the ledger's copy must not lag on. Which store is being written this second is left to the query. */
function gistOf({ stores, ...status }: Status): string {
  const notable = Object.entries(stores).filter(([, { state }]) => state === 'waiting' || state === 'blocked');
  return JSON.stringify([status, notable]);
}

/** A waiver of what the sweep found leaves the store itself erased, verified and followed up. */
export function skipsStore({ codes }: Waiver): boolean {
  return codes.length === 0 || codes.some((code) => code !== 'residue_found');
}
