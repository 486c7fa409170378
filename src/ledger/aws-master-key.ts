import type { KMS } from '@aws-sdk/client-kms';
import { loadOptional } from '../optional-dependency.js';
import { keyServiceFault } from './key-service-fault.js';
import type { MasterKey } from './master-key.js';

export const AWS_PREFIX = 'aws-kms:';

const EncryptionContext = { application: 'efface' };
const REMEDY = 'Check the region and credentials, that the key is enabled, and the rights kms:Encrypt and kms:Decrypt.';

/** A symmetric key in AWS KMS, by ARN, id or alias. Credentials and endpoint come from the SDK's usual settings. */
export function awsMasterKey(KeyId: string): MasterKey {
  const id = AWS_PREFIX + KeyId;
  const region = /^arn:[\w-]+:kms:([\w-]+):/.exec(KeyId)?.[1];

  async function call(send: (client: KMS) => Promise<Uint8Array | undefined>): Promise<Uint8Array> {
    const { KMS } = await loadOptional('@aws-sdk/client-kms', () => import('@aws-sdk/client-kms'));
    const client = new KMS({ region, requestHandler: { connectionTimeout: 10_000, socketTimeout: 10_000 } });
    try {
      const bytes = await send(client);
      if (!bytes) throw new TypeError('Empty answer');
      return bytes;
    } catch (error) {
      throw keyServiceFault(id, error, { refused: !mayPass(error), remedy: REMEDY });
    } finally {
      client.destroy();
    }
  }

  return {
    id,
    wrap: (Plaintext) =>
      call(async (kms) => (await kms.encrypt({ KeyId, Plaintext, EncryptionContext })).CiphertextBlob),
    unwrap: (CiphertextBlob) =>
      call(async (kms) => (await kms.decrypt({ KeyId, CiphertextBlob, EncryptionContext })).Plaintext),
  };
}

function mayPass(error: unknown): boolean {
  const { name, code, $metadata } = error as { name?: string; code?: string; $metadata?: { httpStatusCode?: number } };
  return (
    ($metadata?.httpStatusCode ?? 0) >= 500 || /Throttling|Timeout/.test(name ?? '') || /^E[A-Z_]+$/.test(code ?? '')
  );
}
