import { generateKeyPairSync, type KeyObject, privateDecrypt, publicEncrypt } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';

/** The three Key Vault calls that a master key makes, for one key named `efface`. No local server offers them. */
export async function startKeyVaultStub() {
  const versions = new Map<string, KeyObject>();
  const addVersion = () =>
    versions.set(`v${versions.size + 1}`, generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey);
  addVersion();
  const forbidden = new Set<string>();

  const server = createServer(async (request, response) => {
    const answer = (status: number, body: object, headers = {}) =>
      response.writeHead(status, { 'content-type': 'application/json', ...headers }).end(JSON.stringify(body));
    if (request.headers.authorization !== 'Bearer token') {
      return answer(401, {}, { 'www-authenticate': `Bearer authorization="${origin}/tenant", resource="${origin}"` });
    }
    const [, , name, asked, operation = 'get'] = new URL(request.url!, origin).pathname.split('/');
    const version = asked || `v${versions.size}`;
    const key = versions.get(version);
    if (name !== 'efface' || !key) return answer(404, { error: { code: 'KeyNotFound' } });
    if (forbidden.has(operation) || forbidden.has(version)) return answer(403, { error: { code: 'Forbidden' } });
    const kid = `${origin}/keys/efface/${version}`;
    if (operation === 'get') {
      const { n, e } = key.export({ format: 'jwk' });
      return answer(200, {
        key: { kid, kty: 'RSA', n, e, key_ops: ['wrapKey', 'unwrapKey'] },
        attributes: { enabled: true },
      });
    }
    const { alg, value } = (await json(request)) as { alg: string; value: string };
    if (alg !== 'RSA-OAEP-256') return answer(400, { error: { code: 'BadParameter' } });
    const apply = operation === 'wrapkey' ? publicEncrypt : privateDecrypt;
    answer(200, {
      kid,
      value: apply({ key, oaepHash: 'sha256' }, Buffer.from(value, 'base64url')).toString('base64url'),
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

  return {
    keyUrl: `${origin}/keys/efface`,
    options: {
      credential: { getToken: async () => ({ token: 'token', expiresOnTimestamp: Date.now() + 3_600_000 }) },
      client: {
        allowInsecureConnection: true,
        disableChallengeResourceVerification: true,
        retryOptions: { maxRetries: 0 },
      },
    },
    addVersion,
    /** Operations and versions that answer 403. */
    forbidden,
    stop() {
      server.close();
      server.closeAllConnections();
    },
  };
}
