import type { Client } from '@temporalio/client';
import type { LiveSite } from '../engine/live-site.js';
import type { Ledger } from '../ledger/ledger.js';

/** What a worker's activities close over. */
export interface Dependencies {
  site: LiveSite;
  ledger: Ledger;
  client: Client;
  taskQueue: string;
}
