import { randomUUID, timingSafeEqual } from 'node:crypto';
import { addDuration } from '../../duration.js';
import { BlockedError, UsageError } from '../../errors.js';
import type { Export as ExportRow } from '../../ledger/generated/client.js';
import type { Ledger } from '../../ledger/ledger.js';
import { type Page, type PageRequest, readPage } from '../../ledger/page.js';
import type { Operations } from '../../operations/operations.js';
import { EXPORT_WORKFLOW } from '../../workflows/rights/contract.js';
import { marksOf } from '../marks.js';
import { type Asked, pin } from '../pin.js';
import type { Export } from '../shapes.js';

// The vault's entries of an export.
export const PINNED = 'pinned';
export const PARTS = 'zip/';

function exportOf({ id, subject, state, requestedBy, requestedAt, expiresAt, outcome }: ExportRow): Export {
  const lapsed = expiresAt <= new Date() && (state === 'ready' || state === 'building');
  return {
    ...{ id, subject, requestedBy, requestedAt: requestedAt.toISOString(), expiresAt: expiresAt.toISOString() },
    state: lapsed ? 'expired' : (state as Export['state']),
    problems: [],
    ...(outcome as Partial<Export> | null),
  };
}

export async function getExport(ledger: Ledger, id: string): Promise<Export | undefined> {
  const row = await ledger.prisma.export.findUnique({ where: { id } });
  return row ? exportOf(row) : undefined;
}

/** Newest first. */
export function listExports({ prisma }: Ledger, page: PageRequest): Promise<Page<Export>> {
  return readPage(
    page,
    (lt, take) => prisma.export.findMany({ where: { position: { lt } }, orderBy: { position: 'desc' }, take }),
    ({ position }) => position,
    exportOf,
  );
}

/** Starts the building of a person's ZIP. Temporal is told only the export's id. */
export async function requestExport(operations: Operations, asked: Asked): Promise<Export> {
  const { ledger, client } = operations;
  const site = await operations.site();
  const pinned = await site.use((current) => pin(current, ledger, asked));
  const id = `export-${randomUUID()}`;
  const expiresAt = addDuration(new Date(), site.latest.map.exports?.keptFor ?? '7d');
  const { subject } = asked;
  const data = { id, subject, marks: marksOf(pinned.fingerprints), state: 'building', requestedBy: pinned.actor };
  const row = await ledger.prisma.export.create({ data: { ...data, expiresAt } });
  try {
    await ledger.vault.create(id);
    await ledger.vault.put(id, PINNED, pinned);
    await ledger.audit.append({ event: 'export_requested', actor: pinned.actor, detail: { export: id, subject } });
    await client.temporal.workflow.start(EXPORT_WORKFLOW, {
      workflowId: id,
      taskQueue: client.taskQueue,
      args: [{ id, expiresAt: expiresAt.toISOString() }],
      staticSummary: `Export one ${subject}`,
    });
  } catch (error) {
    await discardExport(ledger, id, 'failed');
    throw error;
  }
  return exportOf(row);
}

/** Destroys its key, and forgets whose it was. */
export function discardExport(ledger: Ledger, id: string, state: Export['state'], request?: string): Promise<void> {
  return ledger.transaction(async (queries) => {
    await ledger.vault.destroy(id, queries);
    const where = { id, state: { in: ['building', 'ready'] } };
    if ((await queries.export.updateMany({ where, data: { state, marks: [] } })).count === 0) return;
    await ledger.audit.appendWithin(queries, [{ event: `export_${state}`, request, detail: { export: id } }]);
  });
}

export function requireReady({ state }: Export): void {
  if (state === 'building') throw new UsageError('The export is still being built. Try again in a moment.');
  if (state !== 'ready') throw new UsageError(`The export is not kept (${state}). Ask for a new one.`);
}

/** The ZIP of an export that is ready. It throws if the export is erased meanwhile. */
export async function* readExport(ledger: Ledger, { id, bytes }: Export): AsyncGenerator<Buffer> {
  let read = 0;
  for (const name of await ledger.vault.names(id, PARTS)) {
    const part = Buffer.from((await ledger.vault.get<string>(id, name)) ?? '', 'base64');
    read += part.length;
    yield part;
  }
  if (read !== bytes)
    throw new BlockedError({ code: 'export_gone', message: 'The export was erased while it was read.' });
}

export function downloadToken({ keys }: Ledger, id: string): string {
  return `${id}.${keys.fingerprint('$export', 'link', id).slice(0, 40)}`;
}

export function exportIdIn(ledger: Ledger, token: string): string | undefined {
  const id = token.split('.')[0] ?? '';
  const [given, expected] = [Buffer.from(token), Buffer.from(downloadToken(ledger, id))];
  return given.length === expected.length && timingSafeEqual(given, expected) ? id : undefined;
}
