import { statSync } from 'node:fs';
import { BlockedError, UsageError } from '../errors.js';
import { loadMap } from '../map/load.js';
import { Site } from './site.js';

/** The site of a map file as it is now, so that `retry` goes on with the map that a person has just mended. */
export class LiveSite {
  private reading?: { stamp: string; site: Promise<Site> };
  private readonly users = new Map<Site, number>();

  private constructor(
    private readonly file: string,
    private readonly environment: NodeJS.ProcessEnv,
    /** The last map that could be read. */
    public latest: Site,
    stamp: string,
  ) {
    this.reading = { stamp, site: Promise.resolve(latest) };
  }

  static async open(file: string, environment: NodeJS.ProcessEnv = process.env): Promise<LiveSite> {
    const stamp = stampOf(file);
    return new LiveSite(file, environment, new Site(await loadMap(file, environment)), stamp);
  }

  /** Lends the current site. One that the map has outdated is closed when its last user is done. */
  async use<Result>(work: (site: Site) => Promise<Result>): Promise<Result> {
    const stamp = stampOf(this.file);
    if (this.reading?.stamp !== stamp) this.reading = { stamp, site: this.reread() };
    const site = await this.reading.site;
    this.users.set(site, (this.users.get(site) ?? 0) + 1);
    try {
      return await work(site);
    } finally {
      this.users.set(site, (this.users.get(site) ?? 1) - 1);
      await this.closeUnused();
    }
  }

  async close(): Promise<void> {
    await Promise.all([...new Set([this.latest, ...this.users.keys()])].map((site) => site.close()));
  }

  private async reread(): Promise<Site> {
    try {
      this.latest = new Site(await loadMap(this.file, this.environment));
      return this.latest;
    } catch (error) {
      throw error instanceof UsageError
        ? new BlockedError({ code: 'bad_map', message: `${error.message}\nMend the map, then retry.` })
        : error;
    }
  }

  private async closeUnused(): Promise<void> {
    for (const [site, users] of this.users) {
      if (users === 0 && site !== this.latest && this.users.delete(site)) await site.close();
    }
  }
}

/** Every step asks, and handing that to another thread costs more than doing it. */
function stampOf(file: string): string {
  try {
    const { ino, size, mtimeMs } = statSync(file);
    return `${ino}/${size}/${mtimeMs}`;
  } catch {
    return 'unreadable';
  }
}
