import { randomUUID } from 'node:crypto';
import { allFingerprints, type Fingerprints, fingerprintsOf } from '../../engine/fingerprints.js';
import { replacedTest } from '../../engine/rows/replaced.js';
import { openJob } from '../../engine/run.js';
import type { Site } from '../../engine/site.js';
import { BlockedError, problemsOf, UsageError } from '../../errors.js';
import type { Ledger } from '../../ledger/ledger.js';
import type { Operations } from '../../operations/operations.js';
import { type Change, findAll } from '../../stores/rows.js';
import { RECTIFY_WORKFLOW } from '../../workflows/rights/contract.js';
import { isFinalFault } from '../faults.js';
import { aliasOf } from '../marks.js';
import { type Asked, type Pinned, pin } from '../pin.js';
import type { Rectification } from '../shapes.js';
import { startOnce } from '../start-once.js';
import { checkChanges, planWrites, type Write } from './plan.js';

const PLAN = 'plan';

interface Plan extends Pinned {
  fields: string[];
  /** Of the new values. */
  renamed: Fingerprints;
  writes: Write[];
  notChanged: string[];
}

const changeOf = ({ column, value }: Write): Change => ({ set: { [column]: { value } } });

/** Plans and rehearses here, so that a fault changes nothing. A workflow then writes, and survives any crash. */
export async function requestRectification(
  operations: Operations,
  asked: Asked & { set: Record<string, string> },
): Promise<Rectification> {
  const { ledger, client } = operations;
  const plan = await (await operations.site()).use(async (site): Promise<Plan> => {
    const pinned = await pin(site, ledger, asked);
    const changes = Object.fromEntries(Object.entries(asked.set).map(([field, value]) => [field, value.trim()]));
    checkChanges(site.map, asked.subject, changes);
    if (!pinned.subject.key)
      throw new UsageError(`No ${asked.subject} has these identifiers. Give their present ones.`);
    await requireUndisturbed(ledger, pinned);
    const planned = await planWrites(await openJob(site, pinned.subject), changes);
    // A link that a foreign key ties to the new value cannot be tried before the subject's row has it.
    for (const write of planned.writes.filter(({ follows }) => !follows))
      await (await site.stores.rows(write.store)).rehearse?.(write, changeOf(write));
    const identifiers = Object.fromEntries(Object.entries(changes).map(([field, value]) => [field, [value]]));
    const renamed = fingerprintsOf(ledger.keys.fingerprint, { kind: asked.subject, identifiers });
    return { ...pinned, ...planned, fields: Object.keys(changes), renamed };
  });
  const id = `rectification-${randomUUID()}`;
  await ledger.vault.create(id);
  await ledger.vault.put(id, PLAN, plan);
  await startOnce(client, RECTIFY_WORKFLOW, id, { id }, `Correct one ${asked.subject}`).catch(async (error) => {
    await ledger.vault.destroy(id);
    throw error;
  });
  return { id, state: 'running', fields: plan.fields, changed: {}, notChanged: plan.notChanged, problems: [] };
}

async function requireUndisturbed(ledger: Ledger, { fingerprints }: Pinned): Promise<void> {
  if ((await ledger.holds.matching(allFingerprints(fingerprints))).length > 0)
    throw new BlockedError({ code: 'held', message: 'A legal hold keeps this data as it is. Release the hold first.' });
  const claim = await ledger.prisma.claim.findUnique({ where: { fingerprint: fingerprints.key ?? '' } });
  if (claim) {
    const message = `The request ${claim.request} is erasing this person. Cancel it first.`;
    throw new BlockedError({ code: 'being_erased', message });
  }
}

/** Writes, reads back and audits. It may be repeated. */
export async function carryOutRectification(site: Site, ledger: Ledger, id: string): Promise<Rectification> {
  const plan = await ledger.vault.get<Plan>(id, PLAN);
  const { fields = [], notChanged = [] } = plan ?? {};
  const result: Rectification = { id, state: 'completed', fields, changed: {}, notChanged, problems: [] };
  try {
    if (!plan) throw new UsageError('Its plan is no longer in the ledger. Send it again.');
    await requireUndisturbed(ledger, plan);
    await tieToKey(ledger, plan);
    for (const write of plan.writes) await (await site.stores.rows(write.store)).update(write, changeOf(write));
    for (const store of new Set(plan.writes.map((write) => write.store))) {
      const tables = plan.writes.filter((write) => write.store === store).map(({ table }) => table);
      await (await site.stores.rows(store)).settle([...new Set(tables)]);
    }
    for (const write of plan.writes) {
      await readBack(site, write);
      const place = `${write.store}.${write.table}.${write.column}`;
      result.changed[place] = (result.changed[place] ?? 0) + write.rows;
    }
  } catch (error) {
    if (!isFinalFault(error)) throw error;
    Object.assign(result, { state: 'failed', problems: problemsOf(error) });
  }
  const event = result.state === 'completed' ? 'rectified' : 'rectification_failed';
  const detail = { rectification: id, subject: plan?.subject.kind, fields, changed: result.changed, notChanged };
  await ledger.audit.append({ event, actor: plan?.actor, detail, once: `${id}/ended` });
  return result;
}

async function readBack(site: Site, write: Write): Promise<void> {
  const { store, table, column, filter, after } = write;
  const reader = await site.stores.rows(store);
  const shape = (await reader.schema()).tables.get(table);
  const isNew = shape && replacedTest(shape, changeOf(write).set);
  const count = async (where: typeof filter, wanted: boolean): Promise<number> =>
    (await findAll(reader, { table, filter: where }, [column])).filter((row) => isNew?.(row, () => false) === wanted)
      .length;
  if ((await count(filter, false)) === 0 && (await count(after ?? filter, true)) >= write.rows) return;
  const message = `${table}.${column} does not read back with the new value in every row. A trigger or another writer may have changed it. Look at those rows.`;
  throw new BlockedError({ code: 'not_rectified', store, table, column, message });
}

/** What the ledger knows only by an old identifier must stay theirs, and not pass to whoever has it next. */
async function tieToKey({ prisma }: Ledger, { fingerprints, renamed }: Plan): Promise<void> {
  const key = fingerprints.key ?? '';
  const swaps = Object.entries(fingerprints.identifiers).flatMap(([name, all]) =>
    all.flatMap((old) => {
      const now = renamed.identifiers[name]?.[0];
      return [
        { old, now: key, among: [old] },
        ...(now ? [{ old: aliasOf(old), now: aliasOf(now), among: [key] }] : []),
      ];
    }),
  );
  for (const { old, now, among } of swaps) {
    await prisma.$executeRaw`
      WITH consents AS (
        UPDATE consent_events SET marks = array_replace(marks, ${old}::text, ${now}::text) WHERE marks @> ${among}::text[]
      ), copies AS (
        UPDATE exports SET marks = array_replace(marks, ${old}::text, ${now}::text) WHERE marks @> ${among}::text[]
      )
      UPDATE archive_keys SET marks = array_replace(marks, ${old}::text, ${now}::text) WHERE marks @> ${among}::text[]`;
  }
}

/** The result, or the same `running` if it takes longer than this. */
export async function rectificationResult({ client }: Operations, started: Rectification, waitMs?: number) {
  const signal = waitMs === undefined ? new AbortController().signal : AbortSignal.timeout(waitMs);
  const { temporal } = client;
  return temporal
    .withAbortSignal(signal, (): Promise<Rectification> => temporal.workflow.getHandle(started.id).result())
    .catch((error) => {
      if (!signal.aborted) throw error;
      return started;
    });
}
