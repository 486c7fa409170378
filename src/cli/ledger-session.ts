import { type Deployment, type DeploymentOptions, openDeployment } from '../dev/deployment.js';
import type { Ledger } from '../ledger/ledger.js';
import { note } from './output.js';

/** Lends the ledger, the user's own or the embedded one, for the length of `work`. */
export async function withLedger<Result>(
  work: (ledger: Ledger, deployment: Deployment) => Promise<Result>,
  options: DeploymentOptions = { ledgerOnly: true },
): Promise<Result> {
  // The servers start while the code loads.
  const [deployment, { Ledger }] = await Promise.all([
    openDeployment({ tell: note, ...options }),
    import('../ledger/ledger.js'),
  ]);
  try {
    const ledger = await Ledger.open({ url: deployment.ledgerUrl, masterKey: deployment.masterKey });
    const working = work(ledger, deployment).finally(() => ledger.close());
    return await (deployment.embedded ? Promise.race([working, deployment.embedded.lost]) : working);
  } finally {
    await deployment.close();
  }
}
