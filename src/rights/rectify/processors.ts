import type { Job } from '../../engine/job.js';
import { remoteValues } from '../../engine/remote.js';
import { BlockedError, PassingError } from '../../errors.js';
import type { Problem } from '../../problem.js';
import type { Correction, RemoteStore } from '../../stores/remote.js';
import { mayHold } from './leftovers.js';
import { isOutdated, isTheirsAlone, type Rewritten, rewriteOf } from './rewritten.js';

/** The old values wait in the vault meanwhile, and the caller for the outcome. */
const PATIENCE_MS = 15 * 60_000;

export interface Telling {
  told: boolean;
  leftovers: Problem[];
}

/** Gives a processor the new values of what it is sent, and no others. `job` has the selection from before. */
export async function tellProcessor(
  job: Job,
  name: string,
  rewritten: Rewritten,
  { id, at }: Pick<Correction, 'id' | 'at'>,
): Promise<Telling> {
  const untold = (message: string): Telling => ({ told: false, leftovers: [mayHold(name, message)] });
  const store = await job.stores.get<RemoteStore>(name);
  const values = await remoteValues(job, store);
  const outdated = Object.entries(values ?? {}).flatMap(([reference, all]) => {
    const rewrite = rewriteOf(job.map, rewritten, reference);
    const from = all.filter((held) => rewrite && isOutdated(rewrite, held));
    return rewrite && from.length > 0 ? [{ reference, rewrite, from }] : [];
  });
  // What is sent nothing, such as a set of cloud disks, is no processor.
  const isProcessor = Object.hasOwn(job.map.stores[name]?.config as object, 'send');
  if (!values || (outdated.length === 0 && !isProcessor)) return { told: false, leftovers: [] };
  if (outdated.length === 0) return untold(`${name} was not told. If it has this field, correct it there.`);

  const remedy = 'Correct it there: a later erasure asks for the new value alone.';
  const isDoubtful = outdated.some(
    ({ rewrite, from }) => rewrite.old.length > 0 && !from.every((held) => isTheirsAlone(rewrite, held)),
  );
  if (isDoubtful) return untold(`${name} was not told, as the old value may be someone else's too. ${remedy}`);
  const changes = Object.fromEntries(
    outdated.map(({ reference, rewrite, from }) => [reference, { from, to: rewrite.value }]),
  );
  try {
    if (!(await store.correct?.({ id, at, subject: job.subject.kind, values, changes })))
      return untold(`${name} knows the person by the old value, and was not told. ${remedy}`);
    return { told: true, leftovers: [mayHold(name, `${name} was told. What it did cannot be read back.`)] };
  } catch (error) {
    if (!(error instanceof PassingError && Date.now() > at.getTime() + PATIENCE_MS)) throw error;
    const message = `${name} could not be reached in ${PATIENCE_MS / 60_000} minutes, so it was not told. ${remedy}`;
    throw new BlockedError({ code: 'unreachable', store: name, message });
  }
}
