import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '@temporalio/client';
import { errorLabel, UsageError } from '../errors.js';
import type { Ledger } from '../ledger/ledger.js';
import { metricsOf } from './metrics.js';

const PATIENCE_MS = 3000;

export interface ProbeOptions {
  host: string;
  port: number;
  ledger: Ledger;
  temporal: Client;
  /** False before the worker has started, and once it is stopping. */
  isWorking(): boolean;
}

/** Serves `/health`, `/ready` and `/metrics`. A store that is down does not make a worker unready: it has others to erase. */
export async function serveProbes({ host, port, ledger, temporal, isWorking }: ProbeOptions): Promise<() => void> {
  const metrics = metricsOf(ledger);
  const answers = (asked: PromiseLike<unknown>): Promise<boolean> =>
    Promise.race([
      Promise.resolve(asked).then(
        () => true,
        () => false,
      ),
      sleep(PATIENCE_MS, false, { ref: false }),
    ]);
  const json = (response: ServerResponse, status: number, body: object): void =>
    void response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));

  const server = createServer(async ({ url = '' }, response) => {
    const [path] = url.split('?');
    if (path === '/health') return json(response, 200, { status: 'ok' });
    if (path === '/ready') {
      const [ledgerUp, temporalUp] = await Promise.all([
        answers(ledger.prisma.$queryRaw`SELECT 1`),
        answers(temporal.withDeadline(Date.now() + PATIENCE_MS, () => temporal.workflowService.getSystemInfo({}))),
      ]);
      const parts = { worker: isWorking(), ledger: ledgerUp, temporal: temporalUp };
      return json(response, Object.values(parts).every(Boolean) ? 200 : 503, parts);
    }
    if (path !== '/metrics') return json(response, 404, { paths: ['/health', '/ready', '/metrics'] });
    const text = await metrics.read().catch(() => undefined);
    if (text === undefined) return json(response, 503, { ledger: false });
    response.writeHead(200, { 'content-type': metrics.contentType }).end(text);
  });
  await once(server.listen(port, host), 'listening').catch((error) => {
    throw new UsageError(`Cannot listen on ${host}:${port} (${errorLabel(error)}). Choose another --port or --host.`);
  });
  return () => void server.close().closeAllConnections();
}
