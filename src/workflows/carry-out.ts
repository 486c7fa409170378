import { ROUNDS, type Stop, visitInOrder } from '../stops.js';
import type { Certified, Findings, SweptVerification } from './contract.js';
import type { Course } from './course.js';
import { committedLedgerStep } from './ledger-step.js';
import { block, step } from './step.js';
import { visitStore } from './visit-store.js';

/** Selects, erases, verifies and sweeps. Undefined when the request was cancelled before anything was erased. */
export async function carryOut(course: Course): Promise<Findings | undefined> {
  const cancelled = (): boolean => course.decided.cancelled === true;
  course.enter('erasing', { graceEndsAt: undefined });
  const select = async (first: boolean): Promise<Stop[]> => {
    const options = {
      summary: first ? 'Check the map and select what to erase' : 'Select what was found since',
      abandoned: cancelled,
    };
    const stops = await step(course, options, (activities, repeated) =>
      activities.select(course.job(), first && repeated),
    );
    for (const { store, type } of stops ?? []) course.base.stores[store] ??= { type, state: 'pending' };
    return stops ?? [];
  };
  let stops = await select(true);
  if (cancelled()) return undefined;
  course.base.cancellable = false;

  const elsewhere = new Map<string, Promise<SweptVerification | undefined>>();
  const begin = (turn: Stop['turn']): void => {
    for (const stop of stops)
      if (stop.turn === turn && !elsewhere.has(stop.store)) elsewhere.set(stop.store, eraseAlone(course, stop));
  };
  let own: SweptVerification;
  for (let round = 1; ; round++) {
    begin('meanwhile');
    own = await eraseOwnStores(
      course,
      stops.filter(({ turn }) => turn === 'own'),
    );
    const residue = () =>
      (own.residue ?? []).filter(({ store }) => !course.decided.waivers.some((waiver) => waiver.store === store));
    const retries = course.decided.retries;
    while (residue().length > 0 && course.decided.retries === retries) await block(course, {}, residue());
    if (own.stillPresent.length + residue().length === 0) break;
    if (own.stillPresent.length > 0 && round >= ROUNDS) await block(course, {}, own.stillPresent);
    course.enter('erasing');
    stops = await select(false);
  }
  noteReports(course, own);

  begin('last');
  if (Object.values(course.base.stores).some(({ state }) => state !== 'done') && elsewhere.size > 0)
    course.enter('awaiting_others');
  const all = [own, ...(await Promise.all(elsewhere.values()))].flatMap((verification) => verification ?? []);
  return {
    reports: all.flatMap(({ reports }) => reports),
    notCovered: all.flatMap(({ notCovered }) => notCovered),
    revisits: Object.assign({}, ...all.map(({ revisits }) => revisits)),
    sweep: own.sweep,
    waivers: [...course.decided.waivers],
  };
}

/** They are read back together, once all are erased. */
async function eraseOwnStores(course: Course, stops: Stop[]): Promise<SweptVerification> {
  const selectedAt = Date.now();
  await Promise.all(visitInOrder(stops, (stop) => visitStore(course, stop, selectedAt)));
  course.enter('verifying');
  const unwaived = (): string[] => stops.flatMap(({ store }) => (course.isWaived(store) ? [] : [store]));
  const summary = 'Read every store back, and sweep for copies';
  return (await step(course, { summary }, (activities) =>
    activities.verify(course.job(), unwaived(), true),
  )) as SweptVerification;
}

/** A processor, a backup or a key: nothing else waits for it but the certificate. */
async function eraseAlone(course: Course, stop: Stop): Promise<SweptVerification | undefined> {
  const { store } = stop;
  const options = { store, abandoned: () => course.isWaived(store) };
  for (let round = 1; ; round++) {
    await visitStore(course, stop, Date.now());
    const summary = `Take the outcome of ${store}`;
    const verification = await step(course, { ...options, summary }, (activities) =>
      activities.verify(course.job(), [store], false),
    );
    if (!verification || verification.stillPresent.length === 0)
      return verification && noteReports(course, verification);
    if (round >= ROUNDS) await block(course, options, verification.stillPresent);
  }
}

function noteReports(course: Course, verification: SweptVerification): SweptVerification {
  for (const { store, outcome, counts } of verification.reports)
    course.setStore(store, { state: 'done', outcome, counts });
  return verification;
}

/** Issues the next revision of the certificate, destroys the key, and gives the time of the next look, if one is due. */
export async function certify(course: Course, findings: Findings, rechecks: string[]): Promise<string | undefined> {
  const revision = (course.base.revision ?? 0) + 1;
  const followUpAt = [...Object.values(findings.revisits), ...rechecks].sort()[0];
  const certification = { ...findings, revision, recheck: rechecks.length > 0 };
  const options = { summary: 'Sign the certificate and destroy the key', waivable: false, short: !followUpAt };
  const { final, mailDue, stores } = (await step(course, options, (activities) =>
    activities.certify(course.job(), certification),
  )) as Certified;
  if (mailDue) {
    const mail = {
      summary: 'Mail the certificate to the person',
      store: 'notify',
      abandoned: () => course.isWaived('notify'),
    };
    await step(course, mail, (activities) => activities.mailCertificate(course.job()));
    await committedLedgerStep('Destroy the key').destroyKey(course.job());
  }
  for (const { store, ...report } of stores) course.setStore(store, { ...report, state: 'done' });
  course.base = { ...course.base, revision, final, followUpAt };
  return followUpAt;
}
