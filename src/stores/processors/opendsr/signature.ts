import { constants, type KeyLike, type KeyObject, sign, verify, X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';

/** Header names in lower case, as Node gives them. */
export type ReceivedHeaders = Record<string, string | string[] | undefined>;

const PEM = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;
const LONGEST_CHAIN = 6;

/** A processor's headers for a reply or a callback, under both of the protocol's names. The key is RSA or ECDSA. */
export function signOpenDsr(body: string | Uint8Array, domain: string, privateKey: KeyLike): Record<string, string> {
  const signature = sign('sha256', Buffer.from(body), privateKey).toString('base64');
  return {
    'x-opendsr-processor-domain': domain,
    'x-opendsr-signature': signature,
    'x-opengdpr-processor-domain': domain,
    'x-opengdpr-signature': signature,
  };
}

/** `body` is the bytes as they came. */
export function isSignedBy(domain: string, key: KeyObject, headers: ReceivedHeaders, body: Uint8Array): boolean {
  const header = (name: string): string => String(headers[`x-opendsr-${name}`] ?? headers[`x-opengdpr-${name}`] ?? '');
  if (header('processor-domain').toLowerCase() !== domain.toLowerCase()) return false;
  const signature = Buffer.from(header('signature'), 'base64');
  // The protocol names FIPS 186-4, which has two paddings for RSA and leaves ECDSA's encoding open.
  const forms = [{}, { padding: constants.RSA_PKCS1_PSS_PADDING }, { dsaEncoding: 'ieee-p1363' as const }];
  return forms.some((form) => {
    try {
      return verify('sha256', body, { key, ...form }, signature);
    } catch {
      return false;
    }
  });
}

/** PEM with any number of certificates, or DER with one. Empty when it is neither. */
export function readCertificates(file: Buffer): X509Certificate[] {
  try {
    return (file.toString('latin1').match(PEM) ?? [file]).map((each) => new X509Certificate(each));
  } catch {
    return [];
  }
}

/** Why the first of `chain` cannot be trusted to sign for the domain, if it cannot. */
export function certificateFault(
  chain: X509Certificate[],
  domain: string,
  trusted: X509Certificate[],
  at: Date,
): string | undefined {
  const [leaf, ...intermediates] = chain;
  const isCurrent = ({ validFrom, validTo }: X509Certificate): boolean =>
    new Date(validFrom) <= at && at <= new Date(validTo);
  if (!leaf) return 'is not an X.509 certificate';
  if (!leaf.checkHost(domain) && !isForAddress(leaf, domain)) return `was not issued for ${domain}`;
  if (!isCurrent(leaf)) return 'has expired, or is not valid yet';
  if (leaf.verify(leaf.publicKey)) return 'is self-signed, which OpenDSR forbids';
  let child: X509Certificate | undefined = leaf;
  for (let length = 1; child && length < LONGEST_CHAIN; length++) {
    const below: X509Certificate = child;
    const issued = (issuer: X509Certificate): boolean =>
      issuer !== below && issuer.ca && isCurrent(issuer) && below.checkIssued(issuer) && below.verify(issuer.publicKey);
    if (trusted.some(issued)) return undefined;
    child = intermediates.find(issued);
  }
  return 'does not lead to a trusted authority';
}

function isForAddress(leaf: X509Certificate, domain: string): boolean {
  return isIP(domain) !== 0 && leaf.checkIP(domain) !== undefined;
}
