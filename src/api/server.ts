import type { ServerOptions } from 'node:https';
import type { AddressInfo } from 'node:net';
import { createSecureContext } from 'node:tls';
import fastifyCookie from '@fastify/cookie';
import fastify, { type FastifyInstance } from 'fastify';
import { Access } from '../access/access.js';
import { inNetworks } from '../access/conditions.js';
import { errorLabel, UsageError } from '../errors.js';
import { log } from '../log.js';
import type { Operations } from '../operations/operations.js';
import type { Reach } from '../webhooks/address-guard.js';
import { Webhooks } from '../webhooks/webhooks.js';
import type { Api } from './api.js';
import { CONSOLE_FOLDER, serveConsole } from './console-files.js';
import { sendError } from './errors.js';
import { Limits } from './limits.js';
import { mount } from './mount.js';
import { OpenDsrSigner } from './opendsr/signer.js';
import { ROUTES } from './routes/index.js';
import { readSettingsFile, type Settings } from './settings.js';

export interface ServeOptions {
  settings: Settings;
  /** Loopback unless given. */
  host?: string;
  port: number;
  /** Take any port if that one is in use. */
  orAnyPort?: boolean;
  temporalUiUrl?: string;
  consoleFolder?: string;
  /** Where webhooks may go. By default, from the environment. */
  reach?: Reach;
}

export interface RunningServer {
  api: Api;
  /** Where it listens. `api.url` is the public address. */
  url: string;
  close(): Promise<void>;
}

const CONTENT_POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self' data:",
  "font-src 'self'",
  "connect-src 'self'",
  "form-action 'self'",
  "base-uri 'none'",
  "frame-ancestors 'none'",
].join('; ');

const HEADERS = {
  'content-security-policy': CONTENT_POLICY,
  'x-content-type-options': 'nosniff',
  'x-frame-options': 'DENY',
  'referrer-policy': 'same-origin',
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'cache-control': 'no-store',
};

const DRAIN_MS = 5000;

/** The API and the console on one port. */
export async function startServer(operations: Operations, options: ServeOptions): Promise<RunningServer> {
  const { settings, temporalUiUrl, host = '127.0.0.1' } = options;
  const { ledger, client } = operations;
  const site = await operations.site();
  const webhooks = new Webhooks({ ledger, client: client.temporal, taskQueue: client.taskQueue }, options.reach);
  const access = new Access(ledger, settings, (anomaly, data, once) =>
    webhooks.deliveries.publish(`access.${anomaly}`, data, once),
  );
  const openDsr = settings.opendsr && (await OpenDsrSigner.open(settings.opendsr, site.latest.map));
  const api: Api = { operations, ledger, site, access, webhooks, settings, openDsr, temporalUiUrl, url: '' };

  const app = await buildApp(api, options.consoleFolder ?? CONSOLE_FOLDER);
  await listen(app, host, options);
  const shownHost = host === '0.0.0.0' || host === '::' ? 'localhost' : host.includes(':') ? `[${host}]` : host;
  const url = `${settings.tls ? 'https' : 'http'}://${shownHost}:${(app.server.address() as AddressInfo).port}`;
  api.url = settings.publicUrl ?? url;
  return {
    api,
    url,
    async close() {
      const impatience = setTimeout(() => app.server.closeAllConnections(), DRAIN_MS);
      await app.close().finally(() => clearTimeout(impatience));
    },
  };
}

async function buildApp(api: Api, consoleFolder: string): Promise<FastifyInstance> {
  const { settings } = api;
  const limits = new Limits(settings.limits);
  const app = fastify({
    https: settings.tls ? await tlsOptions(settings.tls) : null,
    bodyLimit: settings.limits.bodyBytes,
    requestTimeout: 300_000,
    trustProxy: (address: string) => inNetworks(address, settings.trustedProxies),
    routerOptions: { maxParamLength: 600 },
    frameworkErrors: (error, _request, reply) => void sendError(reply.headers(HEADERS), error),
  }) as unknown as FastifyInstance;

  app.addHook('onRoute', ({ config, url }) => {
    if (!(config && 'declared' in config)) throw new TypeError(`${url} does not declare who may call it`);
  });
  app.addHook('onRequest', async (request, reply) => {
    reply.headers(HEADERS);
    if (api.url.startsWith('https:')) reply.header('strict-transport-security', 'max-age=31536000');
    await limits.countAddress(request.ip);
  });
  // The pattern and not the URL, which may hold a callback's token or whatever a caller has put there.
  app.addHook('onResponse', async ({ method, routeOptions }, { statusCode: status, elapsedTime }) =>
    log.info({ method, route: routeOptions.url, status, ms: Math.round(elapsedTime) }, 'Answered'),
  );
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, bytes, done) => done(null, bytes));
  app.setErrorHandler((error, _request, reply) => void sendError(reply, error));
  await app.register(fastifyCookie);
  await serveConsole(app, consoleFolder);
  for (const route of ROUTES) mount(app, api, limits, route);
  return app;
}

async function tlsOptions(tls: NonNullable<Settings['tls']>): Promise<ServerOptions> {
  const [cert, key] = [await readSettingsFile(tls.cert), await readSettingsFile(tls.key)];
  const ca = tls.clientCa && (await readSettingsFile(tls.clientCa));
  if (ca !== undefined && !ca.includes('-----BEGIN CERTIFICATE-----'))
    throw new UsageError(`${tls.clientCa} holds no certificate. Give the clients' authority as PEM.`);
  try {
    createSecureContext({ cert, key, ca });
  } catch (error) {
    throw new UsageError(
      `The TLS certificate and key are not a pair in PEM, with no passphrase (${errorLabel(error)}).`,
    );
  }
  return { cert, key, ca, requestCert: ca !== undefined, rejectUnauthorized: true, minVersion: 'TLSv1.2' };
}

async function listen(app: FastifyInstance, host: string, { port, orAnyPort }: ServeOptions): Promise<void> {
  await app.ready();
  try {
    await app.listen({ host, port });
  } catch (error) {
    if (orAnyPort && (error as NodeJS.ErrnoException).code === 'EADDRINUSE') await app.listen({ host, port: 0 });
    else
      throw new UsageError(
        `Cannot listen on ${host}, port ${port} (${errorLabel(error)}). Give another --host or --port.`,
      );
  }
}
