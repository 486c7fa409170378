import { durationMs, parseDuration } from '../duration.js';
import { UsageError } from '../errors.js';
import { Ledger } from '../ledger/ledger.js';
import { type MasterKey, masterKeyFromEnvironment } from '../ledger/master-key.js';
import type { SubjectKey } from '../ledger/subject-keys.js';
import { ByteReader, type ByteSource } from './byte-reader.js';
import { CHUNK_BYTES, ChunkCipher, HEADER_BYTES, keyIdOf, newHeader, SEALED_CHUNK_BYTES } from './envelope.js';
import { EnvelopeError, KeyDestroyedError } from './errors.js';
import { KeyCache } from './key-cache.js';
import { MAX_CACHE_MS, nameHash } from './key-name.js';

export interface SubjectCryptoOptions {
  /** Of the PostgreSQL database that holds the keys. The default is `EFFACE_LEDGER_URL`. */
  url?: string;
  /** The default comes from `EFFACE_MASTER_KEY` or `EFFACE_MASTER_KEY_FILE`. */
  masterKey?: MasterKey;
  /** How long a key stays in this process, from `0` to `1h`; `60s` unless given. An erasure waits this out. */
  cacheFor?: string;
  connections?: number;
}

export interface EnvelopeOptions {
  /** Where the value belongs, such as `customer.phone/17`. It is not stored, and decrypting needs the same text. */
  context?: string;
}

/** A step for `stream.pipeline`. */
export type ByteTransform = (source: ByteSource) => AsyncGenerator<Buffer>;

const TEXT_PREFIX = 'efface:';

/** Encrypts fields and files under a key for each subject. A `type: keys` store in the map destroys that key. */
export class SubjectCrypto {
  private readonly cache: KeyCache<SubjectKey>;

  private constructor(
    private readonly ledger: Ledger,
    private readonly cacheMs: number,
  ) {
    this.cache = new KeyCache(cacheMs);
  }

  static async connect(options: SubjectCryptoOptions = {}): Promise<SubjectCrypto> {
    const { url = process.env.EFFACE_LEDGER_URL, cacheFor = '60s', connections } = options;
    if (!url) throw new UsageError('Say where the keys are kept: pass url, or set EFFACE_LEDGER_URL.');
    if (!parseDuration(cacheFor) || durationMs(cacheFor) > MAX_CACHE_MS) {
      throw new UsageError("cacheFor must be a duration from '0' to '1h', such as '60s'.");
    }
    const ledger = await Ledger.open({ url, masterKey: options.masterKey ?? masterKeyFromEnvironment(), connections });
    return new SubjectCrypto(ledger, durationMs(cacheFor));
  }

  /** Text in, text out. The key of that name, such as `customer/17`, is made on first use. */
  async encrypt(keyName: string, text: string, options?: EnvelopeOptions): Promise<string> {
    if (typeof text !== 'string') throw new UsageError('encrypt takes a string. For bytes use encryptBytes.');
    return TEXT_PREFIX + (await this.encryptBytes(keyName, Buffer.from(text), options)).toString('base64url');
  }

  /** Throws KeyDestroyedError once the subject is erased. */
  async decrypt(envelope: string, options?: EnvelopeOptions): Promise<string> {
    if (typeof envelope !== 'string' || !envelope.startsWith(TEXT_PREFIX)) {
      throw new EnvelopeError(`This is not an envelope made by encrypt, which starts with "${TEXT_PREFIX}".`);
    }
    return (await this.decryptBytes(Buffer.from(envelope.slice(TEXT_PREFIX.length), 'base64url'), options)).toString();
  }

  encryptBytes(keyName: string, bytes: Uint8Array, options?: EnvelopeOptions): Promise<Buffer> {
    return collect(this.encryptStream(keyName, options)([bytes]));
  }

  decryptBytes(envelope: Uint8Array, options?: EnvelopeOptions): Promise<Buffer> {
    return collect(this.decryptStream(options)([envelope]));
  }

  /** Makes the same envelope as `encryptBytes`, in constant memory. */
  encryptStream(keyName: string, { context = '' }: EnvelopeOptions = {}): ByteTransform {
    return (source) => this.sealAll(new ByteReader(source), keyName, context);
  }

  /** Each chunk is checked before it is given out. The whole is good only if the stream ends without an error. */
  decryptStream({ context = '' }: EnvelopeOptions = {}): ByteTransform {
    return (source) => this.openAll(new ByteReader(source), context);
  }

  close(): Promise<void> {
    this.cache.clear();
    return this.ledger.close();
  }

  private async *sealAll(reader: ByteReader, keyName: string, context: string): AsyncGenerator<Buffer> {
    try {
      let chunk = await reader.read(CHUNK_BYTES);
      const { id, secret } = await this.keyNamed(keyName);
      const header = newHeader(id);
      const cipher = new ChunkCipher(secret, header, context);
      yield Buffer.concat([header, cipher.seal(chunk.bytes, chunk.last)]);
      while (!chunk.last) {
        chunk = await reader.read(CHUNK_BYTES);
        // A long stream must not outlive the cached key.
        await this.keyWithId(id);
        yield cipher.seal(chunk.bytes, chunk.last);
      }
    } finally {
      await reader.close();
    }
  }

  private async *openAll(reader: ByteReader, context: string): AsyncGenerator<Buffer> {
    try {
      const { bytes: header } = await reader.read(HEADER_BYTES);
      const id = keyIdOf(header);
      let cipher: ChunkCipher | undefined;
      for (;;) {
        const { bytes, last } = await reader.read(SEALED_CHUNK_BYTES);
        const { secret } = await this.keyWithId(id);
        cipher ??= new ChunkCipher(secret, header, context);
        yield cipher.open(bytes, last);
        if (last) return;
      }
    } finally {
      await reader.close();
    }
  }

  private keyNamed(name: string): Promise<SubjectKey> {
    // A missing id in a template string would put many people under one key, which no erasure would ever destroy.
    if (typeof name !== 'string' || /^\s*$|[/:]\s*$|(^|\W)(undefined|null|NaN|\[object Object\])$/.test(name)) {
      throw new UsageError("The key's name is blank or ends in a missing value. Give one such as customer/17.");
    }
    return this.cache.get(`name ${name}`, async () => {
      const key = await this.ledger.subjectKeys.named(nameHash(name), this.cacheMs);
      if (key === 'destroyed') throw new KeyDestroyedError();
      return key;
    });
  }

  private keyWithId(id: string): Promise<SubjectKey> {
    return this.cache.get(`id ${id}`, async () => {
      const key = await this.ledger.subjectKeys.withId(id, this.cacheMs);
      if (key === 'destroyed') throw new KeyDestroyedError();
      if (!key) {
        throw new EnvelopeError(
          "The envelope's key was never in this database. Check the URL, or whether it was restored from an older backup.",
        );
      }
      return key;
    });
  }
}

async function collect(chunks: AsyncIterable<Buffer>): Promise<Buffer> {
  const all: Buffer[] = [];
  for await (const chunk of chunks) all.push(chunk);
  return Buffer.concat(all);
}
