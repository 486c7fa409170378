import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, readdir, rm, stat, utimes } from 'node:fs/promises';
import { join } from 'node:path';
import { scratchFault } from './scratch-file.js';

const PREFIX = 'efface-scratch-';
const TOUCH_EVERY_MS = 60_000;
const ABANDONED_AFTER_MS = 10 * TOUCH_EVERY_MS;
// Its input closes when this process ends, in whatever way.
const WATCHDOG = `process.stdin.resume().on('close', () => require('fs').rmSync(process.argv[1], { recursive: true, force: true }))`;

/**
 * A private folder, for what must have a path. A small process removes it if this one is killed, and the next use of
 * the same place removes what a power cut left.
 */
export class ScratchFolder {
  private readonly timer: NodeJS.Timeout;

  private constructor(
    readonly path: string,
    private readonly watchdog: ChildProcess,
  ) {
    this.timer = setInterval(() => utimes(path, new Date(), new Date()).catch(() => {}), TOUCH_EVERY_MS).unref();
  }

  static async create(parent: string): Promise<ScratchFolder> {
    try {
      await removeAbandoned(parent);
      const path = await mkdtemp(join(parent, PREFIX));
      const env = { ...process.env, NODE_OPTIONS: '' };
      const watchdog = spawn(process.execPath, ['-e', WATCHDOG, path], {
        env,
        detached: true,
        stdio: ['pipe', 'ignore', 'ignore'],
      });
      await once(watchdog, 'spawn');
      return new ScratchFolder(path, watchdog);
    } catch (error) {
      throw scratchFault(parent, error);
    }
  }

  file(name: string): string {
    return join(this.path, name);
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    await rm(this.path, { recursive: true, force: true });
    this.watchdog.kill();
  }
}

async function removeAbandoned(parent: string): Promise<void> {
  for (const name of (await readdir(parent)).filter((entry) => /^efface-scratch-\w{6}$/.test(entry))) {
    const folder = await stat(join(parent, name)).catch(() => undefined);
    if (!folder || Date.now() - folder.mtimeMs < ABANDONED_AFTER_MS) continue;
    // Another user's is theirs to remove.
    await rm(join(parent, name), { recursive: true, force: true }).catch(() => {});
  }
}
