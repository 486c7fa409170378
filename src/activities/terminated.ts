import { WorkflowNotFoundError } from '@temporalio/client';
import { undoSoftDelete } from '../engine/soft-delete.js';
import { followUpId, type Status } from '../workflows/messages.js';
import type { Dependencies } from './dependencies.js';
import { VaultNotebook } from './vault-notebook.js';
import { announce } from './webhooks/index.js';

const CUT_OFF = new Set(['TERMINATED', 'FAILED', 'TIMED_OUT']);

async function executionStatus({ client }: Dependencies, workflowId: string): Promise<string | undefined> {
  try {
    return (await client.workflow.getHandle(workflowId).describe()).status.name;
  } catch (error) {
    if (error instanceof WorkflowNotFoundError) return undefined;
    throw error;
  }
}

/** Frees a subject whom a request claims though its workflow has ended. Says whether it did. */
export async function closeIfAbandoned(dependencies: Dependencies, id: string): Promise<boolean> {
  const status = await executionStatus(dependencies, id);
  if (status === 'RUNNING' || status === 'CONTINUED_AS_NEW') return false;
  // A workflow that Temporal does not know may be in another namespace, so its key is left alone.
  if (status && CUT_OFF.has(status)) await closeTerminated(dependencies, id, id);
  await dependencies.ledger.requests.releaseClaims(id);
  return true;
}

/** Clears up after every request and follow-up that was terminated. Gives how many there were. */
export async function closeAllTerminated(dependencies: Dependencies): Promise<number> {
  let closed = 0;
  for (const scope of await dependencies.ledger.vault.scopes()) {
    const id = scope.replace(/#\d+$/, '');
    if (!CUT_OFF.has((await executionStatus(dependencies, id === scope ? id : followUpId(id))) ?? '')) continue;
    await closeTerminated(dependencies, id, scope);
    closed++;
  }
  return closed;
}

async function closeTerminated(dependencies: Dependencies, id: string, scope: string): Promise<void> {
  const { ledger, site } = dependencies;
  const record = await ledger.requests.get(id);
  const status = record?.status as Status | null | undefined;
  const untouched = scope === id && status?.cancellable !== false;
  if (untouched)
    await site.use(({ stores }) => undoSoftDelete({ stores, notebook: new VaultNotebook(ledger.vault, scope) }));
  if (record) {
    const left = untouched ? 'Nothing was erased' : 'The erasure is unfinished';
    const problems = [
      {
        code: 'terminated',
        message: `Its workflow was terminated in Temporal. ${left}: send a new request for this subject.`,
      },
    ];
    const state = status?.revision ? 'completed' : 'cancelled';
    const closing: Status = {
      id,
      subject: record.subject,
      stores: {},
      version: 0,
      ...status,
      state,
      problems,
      cancellable: false,
      followUpAt: undefined,
    };
    await ledger.audit.append({ event: 'request_terminated', request: id, once: `${scope}/terminated` });
    await ledger.requests.save(id, { state, status: closing, sequence: record.sequence + 1 });
    const cancelled = { event: 'request_cancelled', version: closing.version, once: `${scope}/terminated` };
    if (state === 'cancelled') await announce(dependencies, closing, [cancelled]);
  }
  await ledger.requests.releaseClaims(id);
  await ledger.vault.destroy(scope);
}
