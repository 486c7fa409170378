import type { NotCovered, StoreReport } from '../certificate.js';
import type { Regulation } from '../deadline.js';
import type { Graph } from '../map/graph.js';
import type { ErasureMap } from '../map/schema.js';
import type { RemoteAnswer, Unfinished } from '../stops.js';
import type { OpenStores } from '../stores/open-stores.js';
import type { Row } from '../stores/rows.js';
import type { Notebook } from './notebook.js';
import type { Selection } from './selection.js';

/** Whom a request is about. */
export interface Subject {
  kind: string;
  /** Their row's key. Absent when they have no row. */
  key?: Row;
  /** For each identifier, the values that were given or read from their row. */
  identifiers: Record<string, string[]>;
  /** Identifiers in their row that a newcomer has too. They lead nowhere. Only a replay sets it. */
  withheld?: string[];
  /** Only these stores are erased, and the person stays. Only a withdrawal of consent sets it. */
  only?: string[];
}

/** All that the engine has of one request, or of one follow-up, for the length of one step. */
export interface Job {
  request: string;
  subject: Subject;
  regulation: Regulation;
  receivedAt: Date;
  deadline: Date;
  map: ErasureMap;
  stores: OpenStores;
  /** The map bound to the schemas of these rows stores. Ask only for those you need: one may be down. */
  graph(stores: Iterable<string>): Promise<Graph>;
  selection: Selection;
  notebook: Notebook;
  /** A follow-up's notebook starts with what each eraser's `carryOver` gave. Its subject may have no identifiers. */
  followUp: boolean;
  /** Stores that someone has decided to go on without. They are neither read nor written. */
  waived: string[];
  /** The workflow's clock. */
  now(): Date;
  /** A secret that only this request and purpose have. */
  secret(purpose: string): string;
  /** Asks for this job to be in the next pass over a backup store. Absent in process, where the pass runs at once. */
  queueBackupPass?(store: string): Promise<void>;
  signal: AbortSignal;
  /** Call between batches. It throws when the work must pause for a hold or the window, or stop. */
  checkpoint(): Promise<void>;
}

export interface Verdict {
  /** How much was read back that should be gone. While there is any, the store is erased and verified again. */
  remaining: number;
  /** Where, for the `still_present` problem. */
  tables?: string[];
  /** What the store said when it last refused. */
  hint?: string;
  /** In a follow-up, the counts are of this pass alone. */
  report: Omit<StoreReport, 'store' | 'type' | 'at'>;
  notCovered?: NotCovered[];
  /** When a follow-up should look again. */
  revisitAt?: Date;
}

/** A line of `plan`'s tree. */
export interface PlanNode {
  label: string;
  /** Why it was reached. */
  why?: string;
  /** Such as `{ delete: 3, shared: 1 }`. */
  counts: Record<string, number>;
  children: PlanNode[];
}

/**
 * Erases one family of stores. Each method runs on any worker and may be repeated, so all that it must remember goes
 * in the notebook, under `<family>/<store>/`, in entries of 1 MB at most.
 */
export interface Eraser {
  /**
   * Works out, from the selected rows, what of this store is the subject's. It only reads. It runs again when more rows
   * have been selected, and the rows may be gone by then, so it adds to what it has and never counts a thing twice.
   */
  select(job: Job, store: string): Promise<void>;
  plan(job: Job, store: string): Promise<PlanNode[]>;
  erase(job: Job, store: string, answer?: RemoteAnswer): Promise<Unfinished | undefined>;
  /** Reads back, afresh. */
  verify(job: Job, store: string): Promise<Verdict>;
  /** The notebook entries that the follow-up needs, and no more. Asked only of a store that gave `revisitAt`. */
  carryOver(job: Job, store: string): Promise<Record<string, unknown>>;
}
