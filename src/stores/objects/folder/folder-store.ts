import { constants, type Stats } from 'node:fs';
import { access, lstat, mkdir, open, opendir, rmdir } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { BlockedError, PassingError } from '../../../errors.js';
import type { Problem } from '../../../problem.js';
import { objectChanged, problemsFrom } from '../faults.js';
import type { FolderLocation, ObjectsContext } from '../kinds.js';
import { PAGE_SIZE } from '../listing.js';
import type { Locked, ObjectStore, StoredObject, WriteOptions } from '../object-store.js';
import { type Bytes, forEachAtOnce, guarded, rebatch } from '../streams.js';
import { etagOf, isDraft, removeFile, replaceFile } from './files.js';
import { absent, codeOf, Root } from './root.js';

const FILES_AT_ONCE = 8;

/** A local or mounted folder. It follows no symbolic link below its root. */
export class FolderStore implements ObjectStore {
  readonly name: string;
  readonly batchSize = 500;
  readonly overwrites: boolean;
  private readonly path: string;

  constructor(location: FolderLocation, context: ObjectsContext) {
    this.name = context.name;
    this.overwrites = location.overwrite ?? false;
    this.path = resolve(context.directory, location.path);
  }

  async *list(prefixes: string[]): AsyncGenerator<StoredObject[]> {
    try {
      const root = await this.root();
      for (const prefix of prefixes) {
        if ((await root.way(root.split(prefix).folders)) === 'link') yield [beyondLink(prefix)];
        else for await (const keys of rebatch(this.walk(root, prefix), PAGE_SIZE)) yield await this.lookAt(root, keys);
      }
    } catch (error) {
      throw this.fault(error, 'list files');
    }
  }

  async *find(keys: string[]): AsyncGenerator<StoredObject[]> {
    try {
      const root = await this.root();
      for await (const some of rebatch([[...new Set(keys)]], PAGE_SIZE)) yield await this.lookAt(root, some);
    } catch (error) {
      throw this.fault(error, 'look for files');
    }
  }

  async read(object: string | StoredObject): Promise<AsyncIterable<Uint8Array> | undefined> {
    try {
      const { path, stats } = await (await this.root()).look(typeof object === 'string' ? object : object.key);
      if (!stats?.isFile()) return undefined;
      const file = await open(path, constants.O_RDONLY | constants.O_NOFOLLOW).catch(absent);
      return (
        file &&
        guarded(file.createReadStream(), (error) => {
          throw this.fault(error, 'read a file');
        })
      );
    } catch (error) {
      throw this.fault(error, 'read a file');
    }
  }

  async write(key: string, body: Bytes, { replacing, like }: WriteOptions = {}): Promise<void> {
    const confirm = (present: Stats | undefined): void => {
      if (replacing && (!present || etagOf(present) !== replacing.etag)) throw objectChanged(this.name);
    };
    try {
      const { path, way } = await (await this.root()).look(key);
      if (way === 'link') {
        const message = `A symbolic link in ${this.name} is in the way of a write. Point the map at the real folder.`;
        throw new BlockedError({ code: 'unsafe_key', store: this.name, message });
      }
      await mkdir(dirname(path), { recursive: true });
      const model = like && (await (await this.root()).look(like.key)).stats;
      await replaceFile(path, body, { overwrite: this.overwrites, confirm, like: model });
    } catch (error) {
      throw this.fault(error, 'write a file');
    }
  }

  async remove(objects: StoredObject[]): Promise<Locked[]> {
    try {
      const root = await this.root();
      await forEachAtOnce(objects, FILES_AT_ONCE, async ({ key }) => {
        const { path, stats } = await root.look(key);
        if (stats && !stats.isDirectory()) await removeFile(path, stats, this.overwrites);
      });
      return [];
    } catch (error) {
      throw this.fault(error, 'delete a file');
    }
  }

  async lockOn(): Promise<undefined> {
    return undefined;
  }

  async prune(prefixes: string[]): Promise<void> {
    try {
      const root = await this.root();
      for (const prefix of prefixes) {
        for await (const [key = ''] of this.walk(root, prefix)) {
          if (!key.endsWith('/')) continue;
          await rmdir(join(root.path, key)).catch((error) => codeOf(error) === 'ENOTEMPTY' || absent(error));
        }
      }
    } catch (error) {
      throw this.fault(error, 'delete an empty folder');
    }
  }

  check(): Promise<Problem[]> {
    return problemsFrom(() =>
      this.root()
        .then(({ path }) => access(path, constants.R_OK | constants.W_OK | constants.X_OK))
        .catch((error) => Promise.reject(this.fault(error, 'read and write'))),
    );
  }

  async close(): Promise<void> {}

  private root(): Promise<Root> {
    return Root.open(this.name, this.path);
  }

  /** The keys under a prefix, one at a time. A folder's ends in `/`, and comes after all that is in it. */
  private async *walk(root: Root, prefix: string): AsyncGenerator<string[]> {
    const { folders, last } = root.split(prefix);
    if ((await root.way(folders)) !== 'folder') return;
    const start = prefix.slice(0, prefix.length - last.length);
    const folder = await opendir(join(root.path, start), { bufferSize: 256 }).catch(absent);
    for await (const entry of folder ?? []) {
      if (!entry.name.startsWith(last)) continue;
      const key = start + entry.name;
      if (entry.name.includes('\uFFFD') && !(await lstat(join(root.path, key)).catch(absent))) {
        const message = `A file to be listed in ${this.name} has a name that is not UTF-8. Rename or delete it, and retry.`;
        throw new BlockedError({ code: 'unsafe_key', store: this.name, message });
      }
      if (entry.isDirectory()) yield* this.walk(root, `${key}/`);
      else yield [key];
    }
    if (last === '' && start !== '') yield [start];
  }

  private async lookAt(root: Root, keys: string[]): Promise<StoredObject[]> {
    const found = keys.map(async (key): Promise<StoredObject[]> => {
      const { way, stats } = await root.look(key);
      if (way === 'link') return [beyondLink(key)];
      if (!stats || stats.isDirectory()) return [];
      const kind = stats.isSymbolicLink() ? 'link' : isDraft(basename(key)) ? 'upload' : 'current';
      return [
        { key, kind, size: stats.size, modifiedAt: stats.mtime, etag: etagOf(stats), hardLinked: stats.nlink > 1 },
      ];
    });
    return (await Promise.all(found)).flat();
  }

  /** An error that is not the file system's came from the body being written, and is its owner's to tell. */
  private fault(error: unknown, action: string): Error {
    if (error instanceof Error && !('syscall' in error)) return error;
    const [code, store] = [codeOf(error), this.name];
    if (['EACCES', 'EPERM', 'EROFS'].includes(code)) {
      const message = `The worker may not ${action} in ${store} (${code}). Give its user that right, and retry.`;
      return new BlockedError({ code: 'access_denied', store, message });
    }
    const message = `Could not ${action} in ${store} (${code}). Check the disk or the mount.`;
    return new PassingError({ code: 'store_unavailable', store, message });
  }
}

function beyondLink(key: string): StoredObject {
  return { key, kind: 'beyond-link', size: 0, modifiedAt: new Date(0) };
}
