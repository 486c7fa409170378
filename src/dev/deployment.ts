import { existsSync } from 'node:fs';
import type { ClientConnectConfig } from '@temporalio/envconfig';
import { UsageError } from '../errors.js';
import { type MasterKey, masterKeyFromEnvironment, masterKeyInFile } from '../ledger/master-key.js';
import { temporalSettings } from '../temporal-settings.js';
import { type Embedded, openEmbedded } from './embedded.js';
import { Home } from './home.js';
import type { Wanted } from './servers.js';

export interface DeploymentOptions {
  /** The command stays up with a worker, so it may be the first to use an embedded ledger. */
  staysUp?: boolean;
  /** The command never calls Temporal, so a ledger of the user's own is all that it needs. */
  ledgerOnly?: boolean;
  dev?: Wanted['dev'];
  /** Embeds everything in this folder, whatever the environment says. */
  isolatedIn?: string;
  tell?: (message: string) => void;
}

/** Where Temporal and the ledger are: the user's own, or else embedded. */
export interface Deployment {
  temporal: ClientConnectConfig;
  ledgerUrl: string;
  masterKey: MasterKey;
  uiUrl?: string;
  home: Home;
  embedded?: Embedded;
  close(): Promise<void>;
}

export async function openDeployment(options: DeploymentOptions = {}): Promise<Deployment> {
  const environment = options.isolatedIn ? {} : process.env;
  const home = new Home(options.isolatedIn);
  const external = options.isolatedIn ? undefined : configuredTemporal();
  const ownLedger = environment.EFFACE_LEDGER_URL?.trim();
  const hasKey = Object.entries(environment).some(([name, value]) => name.startsWith('EFFACE_MASTER_KEY') && value);
  const givenKey = external || ownLedger || hasKey ? masterKeyFromEnvironment() : undefined;
  if (external && !ownLedger && !options.staysUp && !existsSync(home.ledgerFolder)) {
    // A new ledger would have keys that the cluster's workers cannot use.
    throw new UsageError("Temporal is configured, but the ledger is not. Set EFFACE_LEDGER_URL to your workers' one.");
  }

  const wanted = { temporal: !external && !(options.ledgerOnly && ownLedger), ledger: !ownLedger, dev: options.dev };
  const embedded = wanted.temporal || wanted.ledger ? await openEmbedded(home, wanted, options.tell) : undefined;
  const close = async (): Promise<void> => embedded?.close();
  try {
    return {
      temporal: external ?? { namespace: 'default', connectionOptions: { address: embedded?.temporalAddress } },
      ledgerUrl: ownLedger || (embedded?.ledgerUrl as string),
      masterKey: givenKey ?? masterKeyInFile(home.masterKeyFile),
      uiUrl: embedded?.uiUrl ?? environment.EFFACE_TEMPORAL_UI_URL,
      home,
      embedded,
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}

/** From Temporal's standard variables and profile file. Undefined when they name no server. */
function configuredTemporal(): ClientConnectConfig | undefined {
  const config = temporalSettings();
  return config.connectionOptions.address ? config : undefined;
}
