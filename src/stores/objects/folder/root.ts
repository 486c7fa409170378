import type { Stats } from 'node:fs';
import { lstat, realpath, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { BlockedError } from '../../../errors.js';

export function codeOf(error: unknown): string {
  return error instanceof Error && 'code' in error ? String(error.code) : '';
}

/** For a `catch`: nothing is at that path. Any other failure goes on up. */
export function absent(error: unknown): undefined {
  if (['ENOENT', 'ENOTDIR', 'ENAMETOOLONG'].includes(codeOf(error))) return undefined;
  throw error;
}

export type Way = 'folder' | 'link' | 'absent';

/** A folder that paths cannot leave. It remembers the ways that it has checked, so make one for each batch of work. */
export class Root {
  private readonly ways = new Map<string, Promise<Way>>();

  private constructor(
    private readonly store: string,
    readonly path: string,
  ) {}

  /** A missing root is a fault: a volume that is not mounted would otherwise look perfectly erased. */
  static async open(store: string, path: string): Promise<Root> {
    if ((await stat(path).catch(absent))?.isDirectory()) return new Root(store, await realpath(path));
    const message = `${store} has no folder at ${path}. Mount or create it on every worker, or correct the map.`;
    throw new BlockedError({ code: 'store_not_found', store, message });
  }

  /** The folders on the way to a key, and its last part. */
  split(key: string): { folders: string[]; last: string } {
    const folders = key.split('/');
    const last = folders.pop() ?? '';
    if (key.includes('\0') || last === '..' || folders.some((part) => ['', '.', '..'].includes(part))) {
      const message = `A key for ${this.store} has an empty, . or .. part, and could leave its folder. Correct the map or the row.`;
      throw new BlockedError({ code: 'unsafe_key', store: this.store, message });
    }
    return { folders, last };
  }

  /** Whether every step is a real folder. */
  way(folders: string[]): Promise<Way> {
    if (folders.length === 0) return Promise.resolve('folder');
    const path = join(this.path, ...folders);
    const way =
      this.ways.get(path) ??
      this.way(folders.slice(0, -1)).then(async (parent) => {
        if (parent !== 'folder') return parent;
        const stats = await lstat(path).catch(absent);
        return stats?.isSymbolicLink() ? 'link' : stats?.isDirectory() ? 'folder' : 'absent';
      });
    this.ways.set(path, way);
    return way;
  }

  /** What is at a key, looked at without following any link. */
  async look(key: string): Promise<{ path: string; way: Way; stats?: Stats }> {
    const { folders, last } = this.split(key);
    const path = join(this.path, ...folders, last);
    const way = await this.way(folders);
    return { path, way, stats: way === 'folder' ? await lstat(path).catch(absent) : undefined };
  }
}
