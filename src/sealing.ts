import { CompactEncrypt, compactDecrypt, importJWK, type JWK } from 'jose';
import { BlockedError, UsageError } from './errors.js';
import type { Json } from './problem.js';

const ALGORITHM = 'ECDH-ES';
const ENCRYPTION = 'A256GCM';

/** Encrypts a value to the deployment's public sealing key (a JWK or JWKS, or its JSON text), as a compact JWE. */
export async function seal(value: Json, publicKey: JWK | { keys: JWK[] } | string): Promise<string> {
  const { jwk, key } = await importSealingKey(publicKey);
  return new CompactEncrypt(new TextEncoder().encode(JSON.stringify(value)))
    .setProtectedHeader({ alg: ALGORITHM, enc: ENCRYPTION, kid: jwk.kid })
    .encrypt(key);
}

export async function unseal<Value = Json>(text: string, privateKey: JWK): Promise<Value> {
  try {
    const { plaintext } = await compactDecrypt(text, privateKey, {
      keyManagementAlgorithms: [ALGORITHM],
      contentEncryptionAlgorithms: [ENCRYPTION],
    });
    return JSON.parse(new TextDecoder().decode(plaintext));
  } catch {
    throw new BlockedError({
      code: 'bad_seal',
      message:
        "The identifiers are damaged, or were sealed with another deployment's public key. " +
        "Cancel this request and send it again with this deployment's sealing key.",
    });
  }
}

async function importSealingKey(given: JWK | { keys: JWK[] } | string) {
  try {
    const parsed = typeof given === 'string' ? JSON.parse(given.trim()) : given;
    const candidates: JWK[] = parsed.keys ?? [parsed];
    const jwk = candidates.find(({ crv }) => crv === 'X25519');
    if (jwk) return { jwk, key: await importJWK({ kty: jwk.kty, crv: jwk.crv, x: jwk.x }, ALGORITHM) };
  } catch {
    // Every way of being unreadable has the same remedy.
  }
  throw new UsageError('The sealing key is not an X25519 public JWK. Get it with: efface keys public --sealing');
}
