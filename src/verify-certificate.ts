import { base64url, compactVerify, decodeProtectedHeader, importJWK, type JWK } from 'jose';
import type { CertificatePayload } from './certificate.js';
import { UsageError } from './errors.js';

/** The `typ` header of each thing that the deployment signs, so that none can pass for another. */
export const SIGNED_TYPES = {
  certificate: 'efface-certificate',
  auditHead: 'efface-audit-head',
  report: 'efface-report',
} as const;

export type SignedType = (typeof SIGNED_TYPES)[keyof typeof SIGNED_TYPES];

/** A JWK or a JWKS, or the JSON text of either. */
export type PublicKeys = JWK | { keys: JWK[] } | string;

export type Verified<Payload> =
  { valid: true; payload: Payload; type?: string; kid?: string } | { valid: false; reason: string };

/** Checks a certificate offline. Only an unreadable key throws; a bad certificate is an answer. */
export function verifyCertificate(jws: string, keys: PublicKeys): Promise<Verified<CertificatePayload>> {
  return verifySigned(jws, keys, SIGNED_TYPES.certificate);
}

/** Checks anything that a deployment signed, and with `type` that it is of that kind. */
export async function verifySigned<Payload = unknown>(
  jws: string,
  keys: PublicKeys,
  type?: SignedType,
): Promise<Verified<Payload>> {
  const signingKeys = await importSigningKeys(keys);
  const text = jws.trim();
  const header = readHeader(text);
  if (!header) return { valid: false, reason: 'It is not a well-formed compact JWS: it was changed or cut short.' };

  const candidates = signingKeys.filter(({ kid }) => kid === undefined || kid === header.kid);
  if (candidates.length === 0) {
    return { valid: false, reason: 'It names a signing key that is not among those given.' };
  }
  for (const { key } of candidates) {
    const payload = await compactVerify(text, key, { algorithms: ['EdDSA'] })
      .then((verified): Payload => JSON.parse(new TextDecoder().decode(verified.payload)))
      .catch(() => undefined);
    if (payload === undefined) continue;
    if (type && header.typ !== type) return { valid: false, reason: `It is signed, but is not an ${type}.` };
    return { valid: true, payload, type: header.typ, kid: header.kid };
  }
  return { valid: false, reason: 'The signature does not match: it was changed, or signed with another key.' };
}

function readHeader(text: string): { kid?: string; typ?: string } | undefined {
  const parts = text.split('.');
  try {
    // Decoders ignore the spare bits of a last character, so a changed text could still decode to the same signature.
    const canonical = parts.every((part) => base64url.encode(base64url.decode(part)) === part);
    return parts.length === 3 && canonical ? decodeProtectedHeader(text) : undefined;
  } catch {
    return undefined;
  }
}

async function importSigningKeys(given: PublicKeys) {
  try {
    const parsed = typeof given === 'string' ? JSON.parse(given.trim()) : given;
    const all: JWK[] = parsed.keys ?? [parsed];
    const signing = all.filter(({ crv }) => crv === 'Ed25519');
    if (signing.length > 0) {
      return await Promise.all(
        signing.map(async ({ kty, crv, x, kid }) => ({ kid, key: await importJWK({ kty, crv, x }, 'EdDSA') })),
      );
    }
  } catch {
    // Every way of being unreadable has the same remedy.
  }
  throw new UsageError('The key is not an Ed25519 JWK or a JWKS that holds one. Get it with: efface keys public');
}
