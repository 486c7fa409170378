import { decodeJwt } from 'jose';
import type { CertificatePayload, Outcome, StoreReport } from '../../certificate.js';
import { BlockedError } from '../../errors.js';
import { resolveReference } from '../../map/references.js';
import type { ErasureMap } from '../../map/schema.js';
import type { Problem } from '../../problem.js';
import { foldEmail } from '../values.js';
import { checkMailServer, sendMail } from './mail.js';
import { isAddress } from './mail-config.js';

interface Person {
  kind: string;
  identifiers: Record<string, string[]>;
}

const OPENING = 'We have carried out your request to erase your personal data.';

const IN_PLAIN_WORDS: Record<Outcome, string> = {
  erased: 'erased, and checked afterwards',
  attested: 'reported to us as erased',
  notified: 'told to erase, without a confirmation',
  retained: 'some data is kept',
  recoverable: 'out of use, but could still be restored',
  waived: 'not confirmed as erased',
};

function addressesOf(map: ErasureMap, { kind, identifiers }: Person): string[] {
  const values = (map.notify?.certificateTo ?? []).flatMap((text) => {
    const identifier = resolveReference(map, text)?.identifier;
    return identifier?.subject === kind ? (identifiers[identifier.name] ?? []) : [];
  });
  const distinct = new Map(values.map((value) => [foldEmail(value), value.trim()]));
  return [...distinct.values()].filter(isAddress);
}

export function wantsCertificateMail(map: ErasureMap, subject: Person): boolean {
  return addressesOf(map, subject).length > 0;
}

/** `refused` when no address of theirs takes mail. That is no reason to keep the address any longer. */
export async function sendCertificate(map: ErasureMap, subject: Person, jws: string): Promise<'sent' | 'refused'> {
  const to = addressesOf(map, subject);
  if (!map.notify || to.length === 0) return 'refused';
  const text = describe(decodeJwt<CertificatePayload>(jws), map.notify.text ?? OPENING);
  const attachments = [{ filename: 'certificate.jws', content: jws, contentType: 'application/jose' }];
  let sent = false;
  // One message each, so that no mailbox learns of another.
  for (const address of to) {
    try {
      await sendMail(map.notify, { to: address, subject: map.notify.subject, text, attachments });
      sent = true;
    } catch (error) {
      if (!(error instanceof BlockedError && error.problems[0]?.code === 'recipient_refused')) throw error;
    }
  }
  return sent ? 'sent' : 'refused';
}

export async function checkCertificateMail(map: ErasureMap): Promise<Problem[]> {
  if (!map.notify) return [];
  const unknown = map.notify.certificateTo
    .filter((text) => !resolveReference(map, text)?.identifier)
    .map((text) => ({
      code: 'bad_reference',
      message: `notify.certificateTo names ${text}, which is no subject's identifier. Correct the map.`,
    }));
  return [...unknown, ...(await checkMailServer(map.notify))];
}

function describe({ request, stores, final }: CertificatePayload, opening: string): string {
  const line = ({ store, outcome, until, basis }: StoreReport): string =>
    `- ${store}: ${IN_PLAIN_WORDS[outcome]}${until ? ` until ${until.slice(0, 10)}` : ''}${basis ? ` (${basis})` : ''}`;
  return [
    opening,
    final ? 'This is what was done in each of our systems:' : 'Some data remains, as this list of our systems shows:',
    stores.map(line).join('\n'),
    `The signed certificate is attached. Keep it, and quote ${request} if you write to us about this request.`,
  ].join('\n\n');
}
