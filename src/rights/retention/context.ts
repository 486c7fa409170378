import type { ErasureClient } from '../../client.js';
import type { Notebook } from '../../engine/notebook.js';
import type { Site } from '../../engine/site.js';
import type { Ledger } from '../../ledger/ledger.js';
import type { Graph, MappedTable } from '../../map/graph.js';
import type { RetentionRule } from '../../map/rights-schema.js';
import type { RetentionRun } from '../shapes.js';

export interface Means {
  site: Site;
  ledger: Ledger;
  client: ErasureClient;
  signal: AbortSignal;
}

/** One run of one rule, for the length of one activity. */
export interface Run extends Means {
  summary: RetentionRun;
  rule: RetentionRule;
  graph: Graph;
  table: MappedTable;
  /** Its part of the vault. */
  notebook: Notebook;
}

export type Counts = Record<string, number>;

/** What one batch came to. */
export interface Outcome {
  counts: Counts;
  tables?: Record<string, Counts>;
}

export function addCounts(into: Counts, more: Counts): Counts {
  for (const [name, count] of Object.entries(more)) if (count > 0) into[name] = (into[name] ?? 0) + count;
  return into;
}
