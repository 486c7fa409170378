import type { Outcome } from '../certificate.js';
import type { Json } from '../problem.js';
import type { Unfinished } from '../stops.js';
import type { RemoteAnswer } from '../stores/remote.js';

/**
 * One empty store, and a way in and out of it that does not go through the code under test. The suite's people are
 * rows of the table `person` in the store `people`. Their ids are text, and templates reach them as `{person.id}`.
 */
export interface Fixture {
  /** The store's entry in the map. It must tie to each person all that `put` stores for them. */
  store: Record<string, unknown>;
  /** Entries that `check` must find fault with, by what is wrong: a server that is down, a user without rights. */
  faulty: Record<string, Record<string, unknown>>;
  /** Stores one item under each name. Names are plain words, and never repeat for a person. */
  put(person: string, names: string[]): Promise<void>;
  /** The names of the person's items that are there now, in any order. */
  read(person: string): Promise<string[]>;
  /** What the certificate should say. The default is `erased`. */
  outcome?: Outcome;
  /** For a store where someone else erases: plays their part in one step. */
  answer?(step: Unfinished & { input?: Json }): Promise<RemoteAnswer | undefined>;
  close?(): Promise<void>;
}

/** An `ownedBy` link from this column to the suite's people. */
export function ownedByPerson(column: string): object[] {
  return [{ column, store: 'people', table: 'person' }];
}
