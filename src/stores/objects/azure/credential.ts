import type { TokenCredential } from '@azure/identity';
import { loadOptional } from '../../../optional-dependency.js';

/** Azure's default credential. Its package is needed, and its sources are tried, only once a token is. */
export function defaultCredential(): TokenCredential {
  let credential: TokenCredential | undefined;
  return {
    async getToken(scopes, options) {
      credential ??= new (
        await loadOptional('@azure/identity', () => import('@azure/identity'))
      ).DefaultAzureCredential();
      return credential.getToken(scopes, options);
    },
  };
}
