/** A fault or finding, told in codes and object names. It never quotes a row's value. */
export interface Problem {
  /** Stable and public, such as `uncovered_link`. */
  code: string;
  store?: string;
  table?: string;
  column?: string;
  /** The cause, then the remedy. */
  message: string;
  /** Lines to add to the map, or a statement to run, that would mend it. */
  fix?: string;
}

export type Json = string | number | boolean | null | Json[] | { [key: string]: Json };
