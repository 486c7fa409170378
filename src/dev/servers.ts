import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { BlockedError, UsageError } from '../errors.js';
import type { Child } from './child.js';
import { freePort, isFree } from './free-port.js';
import type { Home } from './home.js';
import { type EmbeddedPostgres, startPostgres } from './postgres.js';
import { type EmbeddedTemporal, startTemporal } from './temporal.js';

export interface Wanted {
  temporal: boolean;
  ledger: boolean;
  /** For `efface dev`: serves the Web UI, on Temporal's usual ports unless they are taken or others are given. */
  dev?: { temporalPort?: number; uiPort?: number };
}

export interface Addresses {
  temporalAddress?: string;
  uiUrl?: string;
  ledgerUrl?: string;
}

const USUAL_TEMPORAL_PORT = 7233;
const USUAL_UI_PORT = 8233;
const EARLIER_SERVER_PATIENCE_MS = 20_000;

/** Starts a home's servers side by side: all of them, or none. The caller holds the home's lock. */
export async function startServers(home: Home, wanted: Wanted): Promise<{ addresses: Addresses; children: Child[] }> {
  const starts = [
    wanted.temporal ? startHomeTemporal(home, wanted) : undefined,
    wanted.ledger ? startLedger(home) : undefined,
  ] as const;
  const settled = await Promise.allSettled(starts);
  const children = settled.flatMap((each) => (each.status === 'fulfilled' && each.value ? [each.value] : []));
  if (settled.some(({ status }) => status === 'rejected')) await Promise.all(children.map((child) => child.stop()));
  const [temporal, ledger] = await Promise.all(starts);
  return {
    children,
    addresses: { temporalAddress: temporal?.address, uiUrl: temporal?.uiUrl, ledgerUrl: ledger?.url },
  };
}

async function startHomeTemporal(home: Home, { dev }: Wanted): Promise<EmbeddedTemporal> {
  const ports = dev && {
    port: await choosePort(dev.temporalPort, USUAL_TEMPORAL_PORT),
    uiPort: await choosePort(dev.uiPort, USUAL_UI_PORT),
  };
  // A first start that was cut short leaves half a schema, which the server never completes. It holds no request.
  const firstStart = home.path('temporal', 'first-start');
  if (!existsSync(home.path('temporal', 'temporal.db')) || existsSync(firstStart)) {
    mkdirSync(home.path('temporal'), { recursive: true, mode: 0o700 });
    writeFileSync(firstStart, '');
    for (const name of ['temporal.db', 'temporal.db-journal']) rmSync(home.path('temporal', name), { force: true });
  }
  const server = await startTemporal({ file: home.path('temporal', 'temporal.db'), ...ports });
  rmSync(firstStart, { force: true });
  return server;
}

async function startLedger(home: Home): Promise<EmbeddedPostgres> {
  const deadline = Date.now() + EARLIER_SERVER_PATIENCE_MS;
  for (;;) {
    try {
      return await startPostgres({ folder: home.ledgerFolder, password: home.ledgerPassword() });
    } catch (error) {
      // The server of a command that was just killed may still be shutting down.
      const occupied = error instanceof BlockedError && /lock file|still in use/.test(error.message);
      if (!occupied || Date.now() > deadline) throw error;
      await sleep(200);
    }
  }
}

/** The port that was asked for, or with none the usual one if it is free. Zero means any. */
async function choosePort(asked: number | undefined, usual: number): Promise<number> {
  const port = asked ?? usual;
  if (port !== 0 && (await isFree(port))) return port;
  if (asked) throw new UsageError(`Port ${asked} is in use. Stop what listens there, or choose another.`);
  return freePort();
}
