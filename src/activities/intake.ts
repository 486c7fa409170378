import { WorkflowNotFoundError } from '@temporalio/client';
import { z } from 'zod';
import { deadlineFor } from '../deadline.js';
import { allFingerprints, type Fingerprints, fingerprintsOf } from '../engine/fingerprints.js';
import type { Subject } from '../engine/job.js';
import { homeOf, resolveSubject } from '../engine/resolve.js';
import type { Site } from '../engine/site.js';
import { BlockedError, UsageError } from '../errors.js';
import { log, traceOf } from '../log.js';
import { duration, label } from '../map/fields.js';
import { rowsConfigOf, storesOf } from '../map/schema.js';
import { requesterOf } from '../operations/redact.js';
import { rowMarks } from '../replay/marks.js';
import type { RemoteStore } from '../stores/remote.js';
import type { ErasureActivities, JobRef, Receipt, Resolution } from '../workflows/contract.js';
import { type ErasureInput, isClosed, type Status } from '../workflows/messages.js';
import type { Dependencies } from './dependencies.js';
import { ASKED, askedFingerprint, DOSSIER, type Dossier, pinnedSubject, SUBJECT } from './dossier.js';
import { asStep, guarded } from './guard.js';
import { closeIfAbandoned } from './terminated.js';

const inputSchema = z.strictObject({
  subject: z.string(),
  identifiers: z.record(z.string(), z.union([z.string().max(1000), z.int().transform(String)])).default({}),
  requestedBy: z.string().max(200).optional(),
  grace: duration.optional(),
  receivedAt: z.iso
    .datetime({ offset: true })
    .or(z.iso.date())
    .refine((time) => Date.parse(time) > 0)
    .optional(),
  regulation: z.enum(['gdpr', 'ccpa', 'pipa', 'lgpd']).optional(),
  approval: z.literal('required').optional(),
  replayOf: z.string().optional(),
  sealed: z.string().optional(),
});
const fields = inputSchema.shape;

export function intakeActivities(
  dependencies: Dependencies,
): Pick<ErasureActivities, 'receive' | 'deleteHistory' | 'resolve'> {
  const { client, site } = dependencies;
  let warned = false;
  return {
    receive: (id, input, startedAt) => guarded(() => receive(dependencies, id, input, startedAt)),

    deleteHistory: (workflowId, runId) =>
      guarded(async () => {
        try {
          const { namespace } = client.options;
          await client.workflowService.deleteWorkflowExecution({ namespace, workflowExecution: { workflowId, runId } });
        } catch (error) {
          const code = error instanceof Error && 'code' in error ? error.code : undefined;
          if (code === GRPC.notFound || error instanceof WorkflowNotFoundError) return;
          if (code !== GRPC.permissionDenied && code !== GRPC.unimplemented) throw error;
          if (warned) return;
          warned = true;
          log.warn(
            { request: workflowId, ...traceOf(error) },
            'Temporal refuses to delete first runs. They stay until their retention ends.',
          );
        }
      }),

    resolve: (job) => asStep(() => site.use((current) => resolve(dependencies, current, job))),
  };
}

const GRPC = { notFound: 5, permissionDenied: 7, unimplemented: 12 };

/** Takes anything at all, so that even a faulty request loses its identifiers to the vault. `resolve` judges it. */
async function receive(
  { ledger, site }: Dependencies,
  id: string,
  given: ErasureInput,
  startedAt: string,
): Promise<Receipt> {
  const input: Partial<ErasureInput> = typeof given === 'object' && given ? { ...given } : {};
  if (typeof input.sealed === 'string') {
    const unsealed = await ledger.keys.unseal<Record<string, string>>(input.sealed).catch(() => undefined);
    if (unsealed) Object.assign(input, { identifiers: unsealed, sealed: undefined });
  }
  const { map } = site.latest;
  const subject = label.safeParse(input.subject).data ?? 'unknown';
  const regulation = fields.regulation.safeParse(input.regulation).data ?? map.policy.regulation;
  const askedAt = Date.parse(fields.receivedAt.safeParse(input.receivedAt).data ?? startedAt);
  const requester = fields.requestedBy.safeParse(input.requestedBy).data;
  const requestedBy = requester && requesterOf(requester, Object.values(input.identifiers ?? {}).map(String));
  const fingerprint = askedFingerprint(ledger, input.subject, input.identifiers);
  const receivedAt = new Date(Math.min(askedAt, Date.parse(startedAt)));
  const { record } = await ledger.requests.open({
    id,
    subject,
    askedFingerprint: fingerprint,
    receivedAt,
    requestedBy,
  });

  const status: Status = {
    ...{ id, state: 'received', problems: [], subject, regulation, receivedAt: record.receivedAt, requestedBy },
    ...{
      deadline: deadlineFor(regulation, Date.parse(record.receivedAt)).toISOString(),
      cancellable: true,
      stores: {},
      version: 0,
    },
    replayOf: fields.replayOf.safeParse(input.replayOf).data,
  };
  const receipt = { status, sequence: record.sequence, grace: fields.grace.safeParse(input.grace).data };
  if (record.askedFingerprint !== fingerprint) return { ...receipt, conflict: true };
  const earlier = record.status as unknown as Status | null;
  // A repeat of a request that Temporal no longer remembers.
  if (earlier?.revision || (earlier && isClosed(record.state)))
    return { ...receipt, status: { ...earlier, state: earlier.revision ? 'completed' : earlier.state } };
  if (await ledger.vault.create(id)) await ledger.vault.put(id, ASKED, input);
  return receipt;
}

async function resolve(dependencies: Dependencies, site: Site, job: JobRef): Promise<Resolution> {
  const { ledger } = dependencies;
  const asked = await ledger.vault.get<ErasureInput>(job.scope, ASKED);
  const subject = (await pinnedSubject(ledger, job.scope)) ?? (await findSubject(dependencies, site, asked));
  const { table } = await homeOf(site, subject.kind);
  const fingerprints = fingerprintsOf(ledger.keys.fingerprint, subject);
  const marks =
    subject.key &&
    (await rowMarks(await site.stores.rows(table.store), table.name, subject.key, ledger.keys.fingerprint));
  await ledger.vault.putMany(job.scope, { [SUBJECT]: subject, [DOSSIER]: { fingerprints, marks } satisfies Dossier });

  const { map } = site;
  // It claims nothing, since a request to erase the whole person must never count as its duplicate.
  if (subject.only) {
    const needsApproval = map.policy.approval === 'required' || (await reachesGuardedStore(site, subject));
    return { needsApproval, grace: '0', hasWindow: map.policy.window !== undefined, softDeletes: false, recheck: [] };
  }
  const tables = storesOf(map, 'rows').flatMap(({ name }) => Object.values(rowsConfigOf(map, name)?.tables ?? {}));
  return {
    duplicateOf: await claim(dependencies, job.request, fingerprints),
    needsApproval:
      !job.replay &&
      ((asked?.approval ?? map.policy.approval) === 'required' || (await reachesGuardedStore(site, subject))),
    grace: job.replay ? '0' : map.policy.grace,
    hasWindow: map.policy.window !== undefined,
    softDeletes: tables.some(({ softDelete }) => softDelete),
    recheck: map.policy.recheck,
  };
}

async function findSubject({ ledger }: Dependencies, site: Site, asked: unknown): Promise<Subject> {
  const parsed = inputSchema.safeParse(asked);
  if (!parsed.success) {
    const [field] = parsed.error.issues[0]?.path ?? [];
    const what = field
      ? `The request's ${String(field)} is not valid.`
      : `The request may hold only ${Object.keys(fields).join(', ')}.`;
    throw new UsageError(`${what} Cancel it, and send one like {"subject":"customer","identifiers":{"id":"17"}}.`);
  }
  const { subject, identifiers, sealed, replayOf } = parsed.data;
  if (sealed) await ledger.keys.unseal(sealed);
  // A replay needs no approval, so only `efface replay`, which pins its subject first, can start one.
  if (replayOf !== undefined)
    throw new BlockedError({
      code: 'bad_request',
      message: 'Only efface replay may set replayOf. Cancel this request.',
    });
  return resolveSubject(site, subject, identifiers);
}

/** Gives the open request for the same subject, if there is one. */
async function claim(dependencies: Dependencies, id: string, fingerprints: Fingerprints): Promise<string | undefined> {
  const tryFor = async (wanted: string[]): Promise<string | undefined> => {
    const holder = await dependencies.ledger.requests.claim(id, wanted);
    return holder && (await closeIfAbandoned(dependencies, holder)) ? tryFor(wanted) : holder;
  };
  const all = allFingerprints(fingerprints);
  const holder = await tryFor(all);
  if (!holder || !fingerprints.key) return holder;
  // Two rows can share an email and be two people. Only the key makes a duplicate.
  const sameRow = await tryFor([fingerprints.key]);
  if (!sameRow) for (const fingerprint of all) await dependencies.ledger.requests.claim(id, [fingerprint]);
  return sameRow;
}

/** Whether this kind of subject leads to a store that is never erased without approval. */
async function reachesGuardedStore({ map, stores }: Site, { kind }: Subject): Promise<boolean> {
  const remotes = await Promise.all(storesOf(map, 'remote').map(({ name }) => stores.get<RemoteStore>(name)));
  return remotes.some(({ needsApproval, subjects }) => needsApproval && (!subjects || subjects.includes(kind)));
}
