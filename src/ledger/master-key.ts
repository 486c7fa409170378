import { createHmac, randomBytes, randomUUID } from 'node:crypto';
import { existsSync, linkSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { errorLabel, UsageError } from '../errors.js';
import { AWS_PREFIX, awsMasterKey } from './aws-master-key.js';
import { AZURE_PREFIX, azureMasterKey } from './azure-master-key.js';
import { decrypt, encrypt, KEY_BYTES } from './cipher.js';

/** The key that wraps the deployment's keys. It is never stored in the ledger. */
export interface MasterKey {
  /** Stored beside what it wraps, to tell keys apart. It reveals nothing of the key. */
  readonly id: string;
  /** The key that is being replaced. It only unwraps, until `efface keys rotate` has run. */
  readonly previous?: MasterKey;
  wrap(key: Uint8Array): Promise<Uint8Array>;
  unwrap(wrapped: Uint8Array): Promise<Uint8Array>;
}

const CONTEXT = ['master'];

/** A new master key, as the text that `EFFACE_MASTER_KEY` takes. */
export function generateMasterKey(): string {
  return randomBytes(KEY_BYTES).toString('base64');
}

export function masterKeyFromEnvironment(environment: NodeJS.ProcessEnv = process.env): MasterKey {
  const current = fromVariables(environment, 'EFFACE_MASTER_KEY');
  if (!current) {
    throw new UsageError(
      'No master key is set. Run `efface keys generate`, and put the key in EFFACE_MASTER_KEY, ' +
        'or in a file named by EFFACE_MASTER_KEY_FILE.',
    );
  }
  return { ...current, previous: fromVariables(environment, 'EFFACE_PREVIOUS_MASTER_KEY') };
}

/** For embedded mode: the key in this file, which is made on first use. */
export function masterKeyInFile(path: string): MasterKey {
  if (!existsSync(path)) {
    mkdirSync(dirname(path), { recursive: true });
    const draft = `${path}.${randomUUID()}`;
    writeFileSync(draft, `${generateMasterKey()}\n`, { mode: 0o600, flush: true });
    try {
      // A link appears whole and never replaces a file, so processes that start together agree on one key.
      linkSync(draft, path);
    } catch (error) {
      if (!existsSync(path)) throw error;
    } finally {
      rmSync(draft);
    }
  }
  return fromFile(path, 'The master key file');
}

/** Reads 32 bytes in base64 or hex, or the name of a key in a key service. `source` is for errors. */
export function parseMasterKey(text: string, source = 'The master key'): MasterKey {
  const value = text.trim().replace(/^(["'])(.*)\1$/, '$2');
  if (value.startsWith(AWS_PREFIX)) return awsMasterKey(value.slice(AWS_PREFIX.length));
  if (value.startsWith(AZURE_PREFIX)) return azureMasterKey(value.slice(AZURE_PREFIX.length));
  if (/^[0-9a-f]{64}$/i.test(value)) return localKey(Buffer.from(value, 'hex'));
  if (/^[\w+/-]{43}=?$/.test(value)) return localKey(Buffer.from(value, 'base64'));
  throw new UsageError(
    `${source} holds neither 32 bytes in base64 or hex, nor ${AWS_PREFIX}ARN, nor ${AZURE_PREFIX}URL. ` +
      'Make a key with `efface keys generate`.',
  );
}

function fromVariables(environment: NodeJS.ProcessEnv, name: string): MasterKey | undefined {
  const text = environment[name]?.trim();
  const path = environment[`${name}_FILE`]?.trim();
  if (text && path) throw new UsageError(`Both ${name} and ${name}_FILE are set. Unset one of them.`);
  if (text) return parseMasterKey(text, name);
  return path ? fromFile(path, `The file named by ${name}_FILE`) : undefined;
}

function fromFile(path: string, source: string): MasterKey {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    // The path is left out: people paste the key itself into the variable that wants a path.
    throw new UsageError(`${source} cannot be read (${errorLabel(error)}). Check its path and its permissions.`);
  }
  // PowerShell's `>` writes UTF-16.
  return parseMasterKey(bytes.toString(bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf16le' : 'utf8'), source);
}

function localKey(secret: Buffer): MasterKey {
  return {
    id: `local:${createHmac('sha256', secret).update('efface master key id').digest('hex').slice(0, 16)}`,
    wrap: async (key) => encrypt(secret, key, CONTEXT),
    async unwrap(wrapped) {
      const key = decrypt(secret, wrapped, CONTEXT);
      if (!key) throw new UsageError('A wrapped key is damaged: its master key no longer opens it. Restore a backup.');
      return key;
    },
  };
}
