import { SUBJECT } from '../../activities/dossier.js';
import { type ErasureClient, requestIdFor } from '../../client.js';
import type { Site } from '../../engine/site.js';
import { UsageError } from '../../errors.js';
import type { Ledger } from '../../ledger/ledger.js';
import type { ErasureMap } from '../../map/schema.js';
import { suggestion } from '../../suggestion.js';
import { ERASURE_WORKFLOW, type ErasureInput } from '../../workflows/messages.js';
import type { ConsentAction, ConsentEvent, ConsentStanding } from '../../workflows/rights/contract.js';
import { marksOf, soughtFor } from '../marks.js';
import { type Asked, type Pinned, pin } from '../pin.js';
import type { Purpose } from '../shapes.js';
import { startOnce } from '../start-once.js';

export interface ConsentCall extends Asked {
  purpose: string;
  version?: string;
}

export function purposesOf({ consent = {} }: ErasureMap): Purpose[] {
  return Object.entries(consent).map(([purpose, config]) => ({ purpose, ...config }));
}

function purposeIn(map: ErasureMap, name: string): Purpose {
  const all = purposesOf(map);
  const found = all.find(({ purpose }) => purpose === name);
  if (found) return found;
  const known = all.map(({ purpose }) => purpose);
  throw new UsageError(`The map has no such purpose.${suggestion(name, known)} Purposes are listed under consent.`);
}

/** Oldest first. */
export async function historyOf(ledger: Ledger, sought: string[], purpose?: string): Promise<ConsentEvent[]> {
  const where = { marks: { hasSome: sought }, purpose };
  const rows = await ledger.prisma.consentEvent.findMany({ where, orderBy: { position: 'asc' } });
  return rows.map(({ purpose, version, action, at, by, request }) => ({
    ...{ purpose, version, action: action as ConsentEvent['action'], at: at.toISOString(), by },
    ...(request && { request }),
  }));
}

export async function consentHistory(site: Site, ledger: Ledger, asked: Asked & { purpose?: string }) {
  return historyOf(ledger, soughtFor((await pin(site, ledger, asked)).fingerprints), asked.purpose);
}

/** Records, withdraws or only checks, and gives how the consent then stands. A repeat with the same `id` is harmless. */
export async function actOnConsent(
  { site, ledger, client }: { site: Site; ledger: Ledger; client: ErasureClient },
  action: Exclude<ConsentAction, 'history'>,
  call: ConsentCall,
  id: string,
): Promise<ConsentStanding> {
  const { purpose, version: current, erases } = purposeIn(site.map, call.purpose);
  const wanted = call.version ?? current;
  if (!/^[^\p{C}]{1,100}$/u.test(wanted)) throw new UsageError('Give a version of 1 to 100 characters.');
  const pinned = await pin(site, ledger, call);
  const latest = async () => (await historyOf(ledger, soughtFor(pinned.fingerprints), purpose)).at(-1);
  let last = await latest();
  if (action === 'record' || (action === 'withdraw' && last?.action !== 'withdrawn')) {
    const given = action === 'record';
    // The erasure starts first, so that no crash leaves a withdrawal without it.
    const request = !given && erases.length > 0 ? await eraseFor(ledger, client, pinned, erases, id) : undefined;
    const version = given ? wanted : (last?.version ?? current);
    const event = { subject: call.subject, purpose, version, action: given ? 'given' : 'withdrawn' };
    await record(ledger, { ...event, id, marks: marksOf(pinned.fingerprints), by: pinned.actor, request });
    last = await latest();
  }
  if (!last) return { purpose, granted: false, state: 'none' };
  const state = last.action === 'given' && last.version !== wanted ? 'outdated' : last.action;
  return { purpose, granted: state === 'given', state, version: last.version, at: last.at, request: last.request };
}

interface NewEvent extends Record<'id' | 'subject' | 'purpose' | 'version' | 'action' | 'by', string> {
  marks: string[];
  request?: string;
}

function record(ledger: Ledger, data: NewEvent): Promise<void> {
  const { id, subject, purpose, version, action, by: actor, request } = data;
  return ledger.transaction(async (queries) => {
    if ((await queries.consentEvent.createMany({ data, skipDuplicates: true })).count === 0) return;
    const detail = { consent: id, subject, purpose, version };
    await ledger.audit.appendWithin(queries, [{ event: `consent_${action}`, actor, request, detail }]);
  });
}

async function eraseFor(ledger: Ledger, client: ErasureClient, pinned: Pinned, only: string[], key: string) {
  const id = requestIdFor(`withdrawal/${key}`);
  if (!(await ledger.vault.create(id))) return id;
  await ledger.vault.putIfAbsent(id, SUBJECT, { ...pinned.subject, only });
  const input: ErasureInput = { subject: pinned.subject.kind, requestedBy: pinned.actor };
  await startOnce(client, ERASURE_WORKFLOW, id, input, `Erase one ${input.subject} from ${only.join(', ')}`);
  return id;
}

/** For an erasure. The history stays, as proof of what was agreed, under fingerprints alone. */
export async function withdrawAll(ledger: Ledger, sought: string[], request: string): Promise<void> {
  const where = { marks: { hasSome: sought } };
  const rows = await ledger.prisma.consentEvent.findMany({ where, orderBy: { position: 'asc' } });
  const marks = [...new Set(rows.flatMap((row) => row.marks))];
  for (const { position, subject, purpose, version, action } of new Map(
    rows.map((row) => [row.purpose, row]),
  ).values()) {
    const event = { id: `${request}/${position}`, subject, purpose, version, marks, request };
    if (action === 'given') await record(ledger, { ...event, action: 'withdrawn', by: 'erasure' });
  }
}
