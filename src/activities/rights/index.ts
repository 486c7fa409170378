import { Context } from '@temporalio/activity';
import { z } from 'zod';
import { ErasureClient } from '../../client.js';
import { problemsOf, UsageError } from '../../errors.js';
import { log, traceOf } from '../../log.js';
import { actOnConsent, consentHistory } from '../../rights/consent/consents.js';
import { buildExport } from '../../rights/export/build.js';
import { discardExport } from '../../rights/export/exports.js';
import { isFinalFault } from '../../rights/faults.js';
import { forget } from '../../rights/forget.js';
import { carryOutRectification } from '../../rights/rectify/carry-out.js';
import { advanceRun } from '../../rights/retention/run.js';
import { syncRules } from '../../rights/retention/schedules.js';
import type { ConsentAnswer, ConsentInput, RightsActivities } from '../../workflows/rights/contract.js';
import type { Dependencies } from '../dependencies.js';
import { guarded } from '../guard.js';
import type { RequestJob } from '../open-job.js';

const questionSchema = z.strictObject({
  subject: z.string(),
  identifiers: z.record(z.string(), z.string().max(1000)),
  purpose: z.string().optional(),
  version: z.string().optional(),
  by: z.string().max(200).default('a service'),
});

const clientOf = ({ client, taskQueue, ledger }: Dependencies): ErasureClient =>
  new ErasureClient(client, { taskQueue, sealingKey: ledger.keys.sealingPublicKey() });

export function rightsActivities(dependencies: Dependencies): RightsActivities {
  const { ledger, site } = dependencies;
  const signal = (): AbortSignal => Context.current().cancellationSignal;
  return {
    buildExport: (id) => guarded(() => site.use((current) => buildExport(current, ledger, id, signal()))),
    expireExport: (id) => guarded(() => discardExport(ledger, id, 'expired')),
    rectify: (id) => guarded(() => site.use((current) => carryOutRectification(current, ledger, id))),
    answerConsent: (id, input) => guarded(() => answerConsent(dependencies, id, input)),
    advanceRetention: (input) =>
      guarded(async () => {
        const client = clientOf(dependencies);
        if (input.scheduled) await syncSchedules(dependencies, input.rule);
        return site.use((current) => advanceRun({ site: current, ledger, client, signal: signal() }, input));
      }),
    destroyScope: (id) => guarded(() => ledger.vault.destroy(id)),
  };
}

async function answerConsent(dependencies: Dependencies, id: string, input: ConsentInput): Promise<ConsentAnswer> {
  const { ledger } = dependencies;
  try {
    const call = questionSchema.safeParse(await ledger.keys.unseal(input.sealed)).data;
    if (!call) throw new UsageError('Give subject, identifiers and purpose, and if you wish version and by, as text.');
    const { action } = input;
    return await dependencies.site.use(async (site) => {
      if (action === 'history') return { result: await consentHistory(site, ledger, call) };
      const parts = { site, ledger, client: clientOf(dependencies) };
      return { result: await actOnConsent(parts, action, { ...call, purpose: call.purpose ?? '' }, id) };
    });
  } catch (error) {
    if (!isFinalFault(error)) throw error;
    return {
      refused: problemsOf(error)
        .map(({ message }) => message)
        .join('\n'),
    };
  }
}

/** Runs before an erasure's first certificate is signed. It may be repeated. */
export async function afterErasure({ ledger }: Dependencies, job: RequestJob): Promise<void> {
  if (!job.subject.only) await forget(ledger, job, job.dossier.fingerprints);
}

/** Runs when a worker that stays up starts, every hour, and before each scheduled run. */
export async function syncSchedules(dependencies: Dependencies, running?: string): Promise<void> {
  try {
    await dependencies.site.use(({ map }) => syncRules(clientOf(dependencies), map, running));
  } catch (error) {
    log.warn(traceOf(error), 'The Schedules of the retention rules could not be brought in step with the map');
  }
}
