import type { Access } from '../access/access.js';
import type { LiveSite } from '../engine/live-site.js';
import type { Ledger } from '../ledger/ledger.js';
import type { Operations } from '../operations/operations.js';
import type { Webhooks } from '../webhooks/webhooks.js';
import type { OpenDsrSigner } from './opendsr/signer.js';
import type { Settings } from './settings.js';

/** What every handler has. */
export interface Api {
  operations: Operations;
  ledger: Ledger;
  site: LiveSite;
  access: Access;
  webhooks: Webhooks;
  settings: Settings;
  openDsr?: OpenDsrSigner;
  /** Where people reach this server, with no slash at the end. It never comes from a Host header. */
  url: string;
  temporalUiUrl?: string;
}
