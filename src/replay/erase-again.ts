import { SUBJECT } from '../activities/dossier.js';
import { type ErasureClient, UnknownRequestError } from '../client.js';
import type { Ledger } from '../ledger/ledger.js';
import { ERASURE_WORKFLOW, type ErasureInput, isClosed, STATES, type Status } from '../workflows/messages.js';
import type { Sighting } from './sighting.js';

const ID_PREFIX = 'replay-';

export const isReplay = (request: string): boolean => request.startsWith(ID_PREFIX);

/** Starts an ordinary request for a subject that is pinned already. While that one is open, a repeat returns it. */
export async function eraseAgain(
  ledger: Ledger,
  client: ErasureClient,
  sighting: Sighting,
  by: string,
): Promise<string> {
  const { id: match, subject, erasedBy } = sighting.match;
  // A person can come back many times. The key of each earlier request is destroyed, which tells them from an open one.
  let round = 1;
  while (!(await ledger.vault.create(`${ID_PREFIX}${match}-${round}`))) round++;
  const id = `${ID_PREFIX}${match}-${round}`;
  await ledger.vault.putIfAbsent(id, SUBJECT, await sighting.subject());
  const detail = { match, erasedBy, doubt: sighting.verdict.doubt };
  await ledger.audit.append({ event: 'replayed', request: id, actor: by, detail, once: `${id}/replayed` });
  await client.temporal.workflow.start(ERASURE_WORKFLOW, {
    workflowId: id,
    taskQueue: client.taskQueue,
    args: [{ subject, replayOf: erasedBy, requestedBy: by } satisfies ErasureInput],
    workflowIdConflictPolicy: 'USE_EXISTING',
    staticSummary: `Erase again one ${subject} whom a restore brought back`,
  });
  return id;
}

/** The requests that any replay started and that have not ended. Their rows may be gone while their files are not. */
export async function openReplays(ledger: Ledger): Promise<{ id: string; state: string }[]> {
  return ledger.prisma.request.findMany({
    where: { id: { startsWith: ID_PREFIX }, state: { in: STATES.filter((state) => !isClosed(state)) } },
    select: { id: true, state: true },
    orderBy: { position: 'asc' },
  });
}

/** Waits until the request has ended, or cannot go on without a person. Nothing when Temporal does not know it. */
export async function settled(
  client: ErasureClient,
  id: string,
  { onStatus, signal }: { onStatus?: (status: Status) => void; signal?: AbortSignal },
): Promise<Status | undefined> {
  const held = new AbortController();
  try {
    const status = await client.wait(id, {
      signal: AbortSignal.any(signal ? [held.signal, signal] : [held.signal]),
      onStatus(status) {
        onStatus?.(status);
        if (status.state === 'held') held.abort(status);
      },
    });
    // The workflow ends once the ledger has its last status, which the next replay will read.
    if (status.state === 'completed') await client.temporal.workflow.getHandle(id).result();
    return status;
  } catch (error) {
    if (held.signal.aborted) return held.signal.reason;
    if (error instanceof UnknownRequestError) return undefined;
    throw error;
  }
}
