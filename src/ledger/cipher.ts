import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';

export const KEY_BYTES = 32;

const VERSION = Buffer.of(1);
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** AES-256-GCM, laid out as version, nonce, ciphertext, tag. It decrypts only under the same `context`. */
export function encrypt(key: Uint8Array, plaintext: Uint8Array, context: readonly string[]): Buffer<ArrayBuffer> {
  const nonce = randomBytes(NONCE_BYTES);
  const cipher = createCipheriv('aes-256-gcm', key, nonce).setAAD(associatedData(context));
  return Buffer.concat([VERSION, nonce, cipher.update(plaintext), cipher.final(), cipher.getAuthTag()]);
}

/** Gives nothing where the key, the context or any byte is wrong. */
export function decrypt(key: Uint8Array, stored: Uint8Array, context: readonly string[]): Buffer | undefined {
  const bodyStart = VERSION.length + NONCE_BYTES;
  if (stored.length < bodyStart + TAG_BYTES || stored[0] !== VERSION[0]) return undefined;
  const decipher = createDecipheriv('aes-256-gcm', key, stored.subarray(VERSION.length, bodyStart))
    .setAAD(associatedData(context))
    .setAuthTag(stored.subarray(-TAG_BYTES));
  const plaintext = decipher.update(stored.subarray(bodyStart, -TAG_BYTES));
  try {
    decipher.final();
    return plaintext;
  } catch {
    return undefined;
  }
}

function associatedData(context: readonly string[]): Buffer {
  return Buffer.concat([VERSION, Buffer.from(JSON.stringify(context))]);
}
