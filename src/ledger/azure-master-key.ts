import { UsageError } from '../errors.js';
import { loadOptional } from '../optional-dependency.js';
import { keyServiceFault } from './key-service-fault.js';
import type { MasterKey } from './master-key.js';

export const AZURE_PREFIX = 'azure-key-vault:';

/** Typed by shape, so that those without the Azure SDK can still compile against this package. */
export interface AzureOptions {
  /** A `TokenCredential`. The default is `DefaultAzureCredential`. */
  credential?: { getToken(scopes: string | string[]): Promise<{ token: string; expiresOnTimestamp: number } | null> };
  /** `KeyClientOptions`, such as a proxy. */
  client?: object;
}

const ALGORITHM = 'RSA-OAEP-256';
const PACKAGES = '@azure/keyvault-keys @azure/identity';
const REMEDY = 'Check the credentials, that the key is enabled, and the rights get, wrapKey and unwrapKey.';

/** An RSA key in Azure Key Vault. It wraps with the newest version, and notes which that was. */
export function azureMasterKey(keyUrl: string, options: AzureOptions = {}): MasterKey {
  const [, vault, name] = /^(https?:\/\/[^/@?#]+)\/keys\/([\w-]+)(?:\/\w*)?$/.exec(keyUrl) ?? [];
  if (!vault || !name) {
    throw new UsageError(`A Key Vault key is written ${AZURE_PREFIX}https://VAULT.vault.azure.net/keys/NAME.`);
  }
  const id = `${AZURE_PREFIX}${vault}/keys/${name}`;
  let connecting: ReturnType<typeof connect> | undefined;

  const call = async (send: (client: Awaited<ReturnType<typeof connect>>) => Promise<Uint8Array>) => {
    connecting ??= connect(vault, options);
    const client = await connecting;
    try {
      return await send(client);
    } catch (error) {
      throw keyServiceFault(id, error, { refused: !mayPass(error), remedy: REMEDY });
    }
  };

  return {
    id,
    wrap: (key) =>
      call(async (client) => {
        const { version = '' } = (await client.getKey(name)).properties;
        const { result } = await client.getCryptographyClient(name, { keyVersion: version }).wrapKey(ALGORITHM, key);
        return Buffer.concat([Buffer.from(`${version}:`), result]);
      }),
    unwrap: (wrapped) =>
      call(async (client) => {
        const bytes = Buffer.from(wrapped);
        const end = bytes.indexOf(':');
        const cryptography = client.getCryptographyClient(name, { keyVersion: bytes.toString('utf8', 0, end) });
        return (await cryptography.unwrapKey(ALGORITHM, bytes.subarray(end + 1))).result;
      }),
  };
}

async function connect(vault: string, { credential, client }: AzureOptions) {
  const { KeyClient } = await loadOptional(PACKAGES, () => import('@azure/keyvault-keys'));
  credential ??= new (await loadOptional(PACKAGES, () => import('@azure/identity'))).DefaultAzureCredential();
  return new KeyClient(vault, credential, client);
}

function mayPass(error: unknown): boolean {
  const { name, statusCode } = error as { name?: string; statusCode?: number };
  return name === 'RestError' && (statusCode === undefined || statusCode === 429 || statusCode >= 500);
}
