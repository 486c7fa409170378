import { createCipheriv, createDecipheriv, createHmac, randomBytes } from 'node:crypto';
import { EnvelopeError } from './errors.js';

// An envelope is a header (mark, version, key id, salt) and then chunks, each AES-256-GCM with its tag. A chunk's
// nonce holds its number and whether it is the last, so chunks cannot be reordered, dropped or added.

const MARK = 0xef;
const VERSION = 1;
const ID_BYTES = 16;
const SALT_BYTES = 16;
const TAG_BYTES = 16;

export const HEADER_BYTES = 2 + ID_BYTES + SALT_BYTES;
export const CHUNK_BYTES = 65_536;
export const SEALED_CHUNK_BYTES = CHUNK_BYTES + TAG_BYTES;

export function newHeader(keyId: string): Buffer {
  const id = Buffer.from(keyId.replaceAll('-', ''), 'hex');
  return Buffer.concat([Buffer.of(MARK, VERSION), id, randomBytes(SALT_BYTES)]);
}

export function keyIdOf(header: Uint8Array): string {
  if (header.length < HEADER_BYTES || header[0] !== MARK) {
    throw new EnvelopeError('This is not an envelope made by efface/crypto, or it was cut short.');
  }
  if (header[1] !== VERSION) {
    throw new EnvelopeError(`This envelope is of version ${header[1]}. Upgrade Efface to read it.`);
  }
  const hex = Buffer.from(header.subarray(2, 2 + ID_BYTES)).toString('hex');
  return hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

/** Seals or opens the chunks of one envelope, in order. */
export class ChunkCipher {
  private readonly key: Buffer;
  private readonly associatedData: Buffer;
  private count = 0;

  constructor(subjectKey: Uint8Array, header: Uint8Array, context: string) {
    // A key for each envelope lets the nonces be counters, however much one subject encrypts.
    this.key = createHmac('sha256', subjectKey).update(header).digest();
    this.associatedData = Buffer.from(context);
  }

  seal(chunk: Uint8Array, last: boolean): Buffer {
    const cipher = createCipheriv('aes-256-gcm', this.key, this.nextNonce(last)).setAAD(this.associatedData);
    return Buffer.concat([cipher.update(chunk), cipher.final(), cipher.getAuthTag()]);
  }

  open(sealed: Uint8Array, last: boolean): Buffer {
    try {
      const decipher = createDecipheriv('aes-256-gcm', this.key, this.nextNonce(last), { authTagLength: TAG_BYTES })
        .setAAD(this.associatedData)
        .setAuthTag(sealed.subarray(-TAG_BYTES));
      const chunk = decipher.update(sealed.subarray(0, -TAG_BYTES));
      decipher.final();
      return chunk;
    } catch {
      throw new EnvelopeError('The envelope was changed or cut short, or was made with another context.');
    }
  }

  private nextNonce(last: boolean): Buffer {
    const nonce = Buffer.alloc(12);
    nonce.writeUIntBE(this.count++, 5, 6);
    nonce[11] = last ? 1 : 0;
    return nonce;
  }
}
