import { decodeJwt } from 'jose';
import { CERTIFICATE_VERSION, type CertificatePayload, isFinal } from '../certificate.js';
import { allFingerprints } from '../engine/fingerprints.js';
import { carryOver, unreachedThroughWaived } from '../engine/phases.js';
import { reportsOf } from '../engine/reports.js';
import type { Site } from '../engine/site.js';
import type { Ledger } from '../ledger/ledger.js';
import { sendCertificate, wantsCertificateMail } from '../stores/processors/certificate-mail.js';
import {
  type Certification,
  type Certified,
  type ErasureActivities,
  followUpScope,
  type JobRef,
} from '../workflows/contract.js';
import { withoutSubjectInWaivers } from './decision-texts.js';
import type { Dependencies } from './dependencies.js';
import { DOSSIER, type Dossier, pinnedSubject, SUBJECT } from './dossier.js';
import { asStep, guarded } from './guard.js';
import { openRequestJob, type RequestJob } from './open-job.js';
import { afterErasure } from './rights/index.js';

export function certifyingActivities(
  dependencies: Dependencies,
): Pick<ErasureActivities, 'certify' | 'mailCertificate' | 'destroyKey'> {
  const { ledger, site } = dependencies;
  return {
    certify: (ref, certification) =>
      asStep(() => site.use((current) => certify(dependencies, current, ref, certification))),

    mailCertificate: ({ request, scope }) =>
      asStep(async () => {
        const [subject, jws] = await Promise.all([pinnedSubject(ledger, scope), ledger.certificates.get(request)]);
        const outcome = subject && jws ? await site.use(({ map }) => sendCertificate(map, subject, jws)) : 'refused';
        await ledger.audit.append({
          event: 'certificate_mailed',
          request,
          detail: { outcome },
          once: `${request}/mailed`,
        });
        return null;
      }),

    destroyKey: ({ request, scope }) =>
      guarded(async () => {
        await ledger.requests.releaseClaims(request);
        await ledger.vault.destroy(scope);
      }),
  };
}

async function payloadOf(ledger: Ledger, request: string, revision: number): Promise<CertificatePayload | undefined> {
  const jws = revision > 0 ? await ledger.certificates.get(request, revision) : undefined;
  return jws ? decodeJwt<CertificatePayload>(jws) : undefined;
}

/** An earlier try may have signed, even while this one ran, and so have taken the key away. */
async function certify(
  dependencies: Dependencies,
  site: Site,
  ref: JobRef,
  certification: Certification,
): Promise<Certified> {
  try {
    return await sign(dependencies, site, ref, certification);
  } catch (error) {
    const issued = await payloadOf(dependencies.ledger, ref.request, certification.revision);
    if (!issued) throw error;
    return certified(issued, (await pinnedSubject(dependencies.ledger, ref.scope)) !== undefined);
  }
}

async function sign(
  dependencies: Dependencies,
  site: Site,
  ref: JobRef,
  certification: Certification,
): Promise<Certified> {
  const { ledger } = dependencies;
  const { revision, revisits, recheck } = certification;
  const job = await openRequestJob(dependencies, site, ref, false);
  if (!ref.followUp) await afterErasure(dependencies, job);
  if (recheck || Object.keys(revisits).length > 0) await prepareFollowUp(ledger, job, certification);
  const previous = await payloadOf(ledger, ref.request, revision - 1);
  const { fingerprints, marks, gaps = [] } = job.dossier;
  const issuedAt = job.now().toISOString();
  const { only } = job.subject;
  const others = only ? Object.keys(job.map.stores).filter((store) => !only.includes(store)) : [];
  const outside = others.map((store) => ({ code: 'outside_purpose', store }));
  const findings = {
    ...certification,
    waivers: withoutSubjectInWaivers(certification.waivers, job.subject),
    notCovered: [...certification.notCovered, ...unreachedThroughWaived(job), ...outside, ...gaps],
  };
  const { stores, notCovered } = reportsOf(job.map, findings, previous);
  const payload: Omit<CertificatePayload, 'auditHead'> = {
    version: CERTIFICATE_VERSION,
    request: ref.request,
    revision,
    final: isFinal(stores),
    subject: { kind: job.subject.kind, fingerprint: allFingerprints(fingerprints)[0] ?? '' },
    regulation: ref.regulation,
    receivedAt: ref.receivedAt,
    deadline: ref.deadline,
    issuedAt,
    mapDigest: job.map.digest,
    sweep: previous && certification.sweep === 'none' ? previous.sweep : (certification.sweep ?? 'off'),
    notCovered,
    stores,
  };
  const mailDue = !only && !ref.followUp && !ref.replay && wantsCertificateMail(job.map, job.subject);
  const tombstone = { request: ref.request, subject: job.subject.kind, erasedAt: issuedAt, ...fingerprints, marks };
  const jws = await ledger.certificates.issue(payload, {
    tombstone: ref.followUp || only ? undefined : tombstone,
    destroyScope: mailDue ? undefined : ref.scope,
  });
  return certified(decodeJwt<CertificatePayload>(jws), mailDue);
}

function certified({ final, stores }: Pick<CertificatePayload, 'final' | 'stores'>, mailDue: boolean): Certified {
  return {
    final,
    mailDue,
    stores: stores.map(({ store, type, outcome, counts }) => ({ store, type, outcome, counts })),
  };
}

/** Copies only what the next look needs under a key of its own. The identifiers go along only for a recheck. */
async function prepareFollowUp(
  ledger: Ledger,
  job: RequestJob,
  { revision, revisits, recheck }: Certification,
): Promise<void> {
  const scope = followUpScope(job.request, revision + 1);
  const subject = recheck ? job.subject : { kind: job.subject.kind, identifiers: {}, only: job.subject.only };
  const { fingerprints, marks } = job.dossier;
  const dossier: Dossier = { fingerprints, marks: recheck ? marks : undefined };
  await ledger.vault.create(scope);
  await ledger.vault.putMany(scope, { [SUBJECT]: subject, [DOSSIER]: dossier });
  for await (const entries of carryOver(job, Object.keys(revisits), recheck))
    await ledger.vault.putMany(scope, entries);
}
