import { readFileSync, rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { BlockedError, UsageError } from '../errors.js';
import { backOff, claim, claimants, type Release, tryLock } from './claims.js';
import { type Home, writeWhole } from './home.js';
import { rejectable } from './rejectable.js';
import { type Addresses, startServers, type Wanted } from './servers.js';

// One process at a time is a home's host, and runs its servers. Any other command is a guest: it uses the host's
// servers, and the host stays until its guests have gone.

export interface Embedded extends Addresses {
  /** The servers are those of an `efface dev` in another process, which has a worker too. */
  guestOfDev: boolean;
  /** Rejects if the servers go away while they are in use. */
  lost: Promise<never>;
  close(): Promise<void>;
}

interface Announcement extends Addresses {
  pid: number;
  dev: boolean;
}

type Tell = (message: string) => void;

export async function openEmbedded(home: Home, wanted: Wanted, tell: Tell = () => {}): Promise<Embedded> {
  if (process.platform === 'win32') {
    throw new UsageError('Embedded mode needs Linux, macOS or WSL. Or set TEMPORAL_ADDRESS and EFFACE_LEDGER_URL.');
  }
  home.create();
  for (let told = false; ; await backOff()) {
    const unlock = tryLock(home.path('run', 'host'));
    if (unlock) return host(home, wanted, unlock, tell);

    // Claim first and look second; a host that is leaving does the reverse, so one of us always sees the other.
    const leave = claim(home.path('run', 'guests'));
    const running = announcementOf(home);
    if (running && !wanted.dev && offers(running, wanted)) return guest(home, running, leave);
    leave();
    if (running?.dev) {
      const how = wanted.dev ? '' : ', with other settings for Temporal or the ledger';
      throw new UsageError(
        `efface dev is already running on ${home.folder} (process ${running.pid})${how}. Stop it, or set another EFFACE_HOME.`,
      );
    }
    if (running && !told) tell(`Waiting for another command (process ${running.pid}) to finish with ${home.folder}.`);
    told ||= Boolean(running);
  }
}

async function host(home: Home, wanted: Wanted, unlock: Release, tell: Tell): Promise<Embedded> {
  const file = home.path('run', 'servers.json');
  const withdraw = (): void => rmSync(file, { force: true });
  const hasGuests = (): boolean => claimants(home.path('run', 'guests')).length > 0;
  withdraw();
  const { addresses, children } = await startServers(home, wanted).catch((error: unknown) => {
    unlock();
    throw error;
  });
  const announcement: Announcement = { ...addresses, pid: process.pid, dev: Boolean(wanted.dev) };
  const announce = (): void => writeWhole(file, JSON.stringify(announcement));
  announce();

  let stopping = false;
  const { lost, lose } = loss('An embedded server ended unexpectedly.');
  for (const child of children) child.exited.then(() => stopping || lose());
  return {
    ...addresses,
    guestOfDev: false,
    lost,
    async close() {
      // Someone who stops `efface dev` means it.
      for (withdraw(); !wanted.dev && hasGuests(); withdraw()) {
        announce();
        tell('Keeping the embedded servers up until another command has finished with them.');
        while (hasGuests()) await sleep(100);
      }
      stopping = true;
      await Promise.all(children.map((child) => child.stop()));
      unlock();
    },
  };
}

function guest(home: Home, { pid, dev, ...addresses }: Announcement, leave: Release): Embedded {
  const { lost, lose } = loss(`The command that ran the embedded servers (process ${pid}) has ended.`);
  const watch = setInterval(() => claimants(home.path('run', 'host')).includes(pid) || lose(), 500).unref();
  return {
    ...addresses,
    guestOfDev: dev,
    lost,
    async close() {
      clearInterval(watch);
      leave();
    },
  };
}

function announcementOf(home: Home): Announcement | undefined {
  try {
    const running: Announcement = JSON.parse(readFileSync(home.path('run', 'servers.json'), 'utf8'));
    return claimants(home.path('run', 'host')).includes(running.pid) ? running : undefined;
  } catch {
    return undefined;
  }
}

function offers(running: Addresses, wanted: Wanted): boolean {
  return wanted.temporal === Boolean(running.temporalAddress) && wanted.ledger === Boolean(running.ledgerUrl);
}

function loss(cause: string): { lost: Promise<never>; lose: () => void } {
  const { promise, reject } = rejectable();
  const message = `${cause} Accepted requests are kept, and go on with the next command or with efface dev.`;
  return { lost: promise, lose: () => reject(new BlockedError({ code: 'servers_stopped', message })) };
}
