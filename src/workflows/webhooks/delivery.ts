import { condition, proxyActivities, setHandler } from '@temporalio/workflow';
import { durationMs } from '../../duration.js';
import { type Parcel, retryNowSignal, type Tried, type WebhookActivities } from './contract.js';

/** Ten tries over about three days. */
const PAUSES = ['5s', '5m', '30m', '2h', '5h', '10h', '14h', '20h', '24h'].map((pause) => durationMs(pause));
const LONGEST_PAUSE_MS = durationMs('24h');

/** Delivers one message to one URL. */
export async function webhookDelivery(parcel: Parcel): Promise<Tried> {
  let wanted = false;
  setHandler(retryNowSignal, () => {
    wanted = true;
  });
  for (let failures = 0; ; ) {
    wanted = false;
    const pause = PAUSES[failures];
    const { attemptDelivery } = proxyActivities<WebhookActivities>({
      summary: `Try ${failures + 1} of ${PAUSES.length + 1}`,
      startToCloseTimeout: '2 minutes',
      heartbeatTimeout: '20 seconds',
      retry: { maximumInterval: '1 minute' },
    });
    const tried = await attemptDelivery(parcel, pause === undefined);
    if (wanted) continue;
    if (tried.over || pause === undefined) return tried;
    // The jitter spreads the deliveries that one outage has bunched together.
    const waitMs = Math.max(pause * (1 + Math.random() / 10), Math.min(tried.retryAfterMs ?? 0, LONGEST_PAUSE_MS));
    if (!(await condition(() => wanted, Math.ceil(waitMs), { summary: 'Wait to try again' }))) failures++;
  }
}
