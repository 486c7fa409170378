import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { exportJWK, generateKeyPair } from 'jose';
import Provider from 'oidc-provider';

import { startApi } from '../support/api.js';
import { startEfface } from '../support/efface.js';
import { exampleShop } from '../support/example-shop.js';
import { query } from '../support/sql.js';
import { buildConsole } from './browser.js';

export type Deployment = Awaited<ReturnType<typeof deploy>>;

const TASK = `
  archive:
    type: manual
    role: the records office
    send: [customer.email]
`;

/** The example shop, with approvals, a task for a person, and a stray copy of one address that will block its request. */
export async function deploy(context: Mocha.Context) {
  const consoleFolder = await buildConsole();
  const shop = await exampleShop(
    context,
    (map) => map.replace('grace: 14d', 'grace: 14d\n  approval: required') + TASK,
  );
  await query(
    shop.url,
    "create table note (id int primary key, body text); insert into note values (1, 'Call mina@example.com')",
  );
  const map = readFileSync(join(shop.cwd, 'efface.yml'), 'utf8');
  const efface = await startEfface(context, { map, folder: shop.cwd, variables: { SHOP_URL: shop.url } });

  // It is the sign-in provider, and takes webhooks. Under another name than the console, it is another site to a browser.
  const outside = createServer();
  await once(outside.listen(0, '127.0.0.1'), 'listening');
  const { port } = outside.address() as AddressInfo;
  const oidc = {
    issuer: `http://localhost:${port}`,
    clientId: 'efface',
    clientSecret: 'shared',
    scope: 'openid email',
    name: 'Example SSO',
  };
  const api = await startApi(efface, {
    consoleFolder,
    temporalUiUrl: 'http://127.0.0.1:8233',
    settings: { oidc, sessions: { stepUp: '1h' }, limits: { perAddress: 100_000, perCaller: 100_000 } },
  });
  const { privateKey } = await generateKeyPair('RS256', { extractable: true });
  const provider = new Provider(oidc.issuer, {
    clients: [{ client_id: 'efface', client_secret: 'shared', redirect_uris: [`${api.url}/v1/sign-in/oidc/callback`] }],
    jwks: { keys: [await exportJWK(privateKey)] },
    cookies: { keys: ['test'] },
    claims: { email: ['email', 'email_verified'] },
    features: { devInteractions: { enabled: false } },
    ttl: { AccessToken: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600 },
    findAccount: (_, sub) => ({
      accountId: sub,
      claims: () => ({ sub, email: `${sub}@shop.example`, email_verified: true }),
    }),
  });
  const usual = provider.callback();
  outside.on('request', async (request, response) => {
    if (request.url === '/hook') return response.end();
    if (!request.url!.startsWith('/interaction/')) return usual(request, response);
    const grant = new provider.Grant({ accountId: 'sam', clientId: 'efface' });
    grant.addOIDCScope(oidc.scope);
    await provider.interactionFinished(request, response, {
      login: { accountId: 'sam' },
      consent: { grantId: await grant.save() },
    });
  });

  return {
    shop,
    efface,
    api,
    hookUrl: `http://127.0.0.1:${port}/hook`,
    async stop() {
      outside.close().closeAllConnections();
      await api.stop();
      await efface.stop();
    },
  };
}
