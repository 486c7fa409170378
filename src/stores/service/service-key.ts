import { createHash, createPrivateKey, createPublicKey, generateKeyPairSync, type KeyObject } from 'node:crypto';
import type { JWK } from 'jose';

/** A service's X25519 key: PEM, a JWK, or a JWK's JSON. */
export type KeyText = string | JWK;

/** Undefined for anything else, and for a private key, which must not be in the map. */
export function publicJwk(given: KeyText): JWK | undefined {
  return privateJwk(given) ? undefined : jwkOf(given, createPublicKey);
}

export function privateJwk(given: KeyText): JWK | undefined {
  return jwkOf(given, createPrivateKey);
}

/** Each is one line of JSON, fit for an environment variable. */
export function generateServiceKey(): { publicKey: string; privateKey: string } {
  const { publicKey, privateKey } = generateKeyPairSync('x25519');
  const text = (key: KeyObject): string => JSON.stringify(key.export({ format: 'jwk' }));
  return { publicKey: text(publicKey), privateKey: text(privateKey) };
}

function jwkOf(given: KeyText, create: typeof createPublicKey | typeof createPrivateKey): JWK | undefined {
  try {
    const text = typeof given === 'string' ? given.trim() : JSON.stringify(given);
    const key = text.startsWith('{') ? create({ key: JSON.parse(text), format: 'jwk' }) : create(text);
    if (key.asymmetricKeyType !== 'x25519') return undefined;
    const jwk = key.export({ format: 'jwk' }) as JWK;
    // The key's thumbprint (RFC 7638) tells a service that has several which one to use.
    const members = JSON.stringify({ crv: jwk.crv, kty: jwk.kty, x: jwk.x });
    return { ...jwk, kid: createHash('sha256').update(members).digest('base64url') };
  } catch {
    return undefined;
  }
}
