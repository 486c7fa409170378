import { lock, unlock } from '../access/secrets.js';
import type { OpenDsrRequest as Row } from '../ledger/generated/client.js';
import type { Ledger } from '../ledger/ledger.js';
import type { RequestStatus } from '../stores/processors/opendsr/protocol.js';
import type { Status } from '../workflows/messages.js';
import type { CallbackParcel, Tried } from '../workflows/webhooks/contract.js';
import type { Reach } from './address-guard.js';
import { audienceOf, audienceRenewed } from './audience.js';
import { type Courier, dispatch, messageId } from './courier.js';
import { isDelivered, type Message, post } from './post.js';

// Status callbacks to the controllers whose processor we are.

export type SignedCallbacks = Partial<Record<RequestStatus, Message[]>>;
type Standing = Pick<Status, 'id'> &
  Partial<Pick<Status, 'cancellable' | 'revision' | 'duplicateOf'>> & { state: string };

export function openDsrStatusOf({ state, cancellable = true, revision }: Standing): RequestStatus {
  if (state === 'completed' || revision) return 'completed';
  if (state === 'cancelled') return 'cancelled';
  return cancellable ? 'pending' : 'in_progress';
}

/** A duplicate stands as the request that it points at does. */
export async function followed(ledger: Ledger, id: string): Promise<Standing | undefined> {
  const record = await ledger.requests.get(id);
  const status = record && { ...(record.status as Partial<Status> | null), id, state: record.state };
  return status?.duplicateOf ? followed(ledger, status.duplicateOf) : status;
}

/** A repeat keeps what came first. */
export async function keepCallbacks(
  ledger: Ledger,
  row: Pick<Row, 'request' | 'receivedAt' | 'expectedAt'>,
  calls?: SignedCallbacks,
): Promise<Row> {
  const { openDsrRequest: table } = ledger.prisma;
  const callbacks = calls && lock(ledger, row.request, JSON.stringify({ version: 1, calls }));
  await table.createMany({ data: { ...row, follows: row.request, callbacks }, skipDuplicates: true });
  if (calls && !(await wasHeardOf(ledger))) await audienceRenewed();
  return table.findUniqueOrThrow({ where: { request: row.request } });
}

/** Workers look for controllers only once there has been one, so the very first must wait until they know. */
async function wasHeardOf({ prisma }: Ledger): Promise<boolean> {
  const where = { receivedAt: { lt: new Date(Date.now() - 60_000) } };
  return (await prisma.openDsrRequest.findFirst({ where, select: { request: true } })) !== null;
}

function callsOf(ledger: Ledger, row: Row | null, status: RequestStatus): Message[] {
  const kept: { calls: SignedCallbacks } | null =
    row?.callbacks && JSON.parse(unlock(ledger, row.request, row.callbacks));
  return kept?.calls[status] ?? [];
}

/** Each status is told once, however often this is called. */
export async function tellControllers(courier: Courier, standing: Standing): Promise<void> {
  const { ledger } = courier;
  if (!(await audienceOf(ledger)).controllers) return;
  const { openDsrRequest: table } = ledger.prisma;
  if (standing.duplicateOf) {
    await table.updateMany({ where: { request: standing.id }, data: { follows: standing.duplicateOf } });
    const original = await followed(ledger, standing.duplicateOf);
    return original && tellControllers(courier, original);
  }
  const status = openDsrStatusOf(standing);
  for (const row of await table.findMany({ where: { follows: standing.id } })) {
    for (const place of callsOf(ledger, row, status).keys()) {
      const parcel = { request: row.request, status, place };
      await dispatch(courier, messageId(row.request, status, String(place)), parcel, `Tell the controller: ${status}`);
    }
  }
}

export async function attemptCallback(
  ledger: Ledger,
  { request, status, place }: CallbackParcel,
  reach: Reach,
): Promise<Tried> {
  const row = await ledger.prisma.openDsrRequest.findUnique({ where: { request } });
  const standing = await followed(ledger, request);
  const message = callsOf(ledger, row, status as RequestStatus)[place];
  // The protocol has no time in its messages, so an old status that came late would be believed.
  if (!message || !standing || openDsrStatusOf(standing) !== status) return { over: true, fault: 'outdated' };
  const posted = await post(message, reach);
  return { over: isDelivered(posted), ...posted };
}
