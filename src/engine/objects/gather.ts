import { BlockedError } from '../../errors.js';
import { parsePath } from '../../stores/json-path.js';
import { collect, hasContent } from '../../stores/objects/object-store.js';
import { forEachAtOnce } from '../../stores/objects/streams.js';
import type { Value } from '../../stores/rows.js';
import { KeySet } from '../key-set.js';
import type { Notebook } from '../notebook.js';
import { Doubts } from './doubts.js';
import { type FileName, looksLikeFile } from './file-names.js';
import { MANIFEST_MEBIBYTES, MANIFESTS_AT_ONCE, readManifest } from './manifests.js';
import { type Cover, Scope } from './scope.js';
import { type FileColumn, fileNamesOf, isProtected, type Site } from './site.js';
import { settleSpellings } from './spellings.js';
import { expandTemplate, templatesOf } from './templates.js';

/**
 * What becomes of a file of the subject's.
 * - `erased`: it goes now. `retained`: it waits with its row. `kept`: its anonymised row keeps the column.
 */
export type Destiny = 'erased' | 'retained' | 'kept';

/** Adds to the scope in `notebook` what the selected rows name, by template or by column, that has this destiny. */
export async function gather(site: Site, notebook: Notebook, destiny: Destiny): Promise<Scope> {
  const scope = new Scope(notebook, site.shelf);
  const gatherer = new Gatherer(site, scope, await scope.cover(), new Doubts(notebook, site.shelf));
  await gatherer.run(destiny);
  return scope;
}

class Gatherer {
  private readonly readManifests = new KeySet();
  private readonly newManifests: string[] = [];

  constructor(
    private readonly site: Site,
    private readonly scope: Scope,
    private readonly known: Cover,
    private readonly doubts: Doubts,
  ) {}

  async run(destiny: Destiny): Promise<void> {
    const { site, scope } = this;
    for await (const ids of scope.manifests.read()) for (const id of ids) this.readManifests.add(id);
    for (const template of destiny === 'kept' ? [] : templatesOf(site)) {
      for await (const texts of expandTemplate(
        site,
        template,
        destiny === 'erased' ? ['owned'] : ['retained', 'waiting'],
      )) {
        await (template.use === 'keys' ? this.addKeys(texts) : scope.prefixes.add(texts));
      }
    }
    for (const column of site.columns) await this.addColumn(column, destiny);
    await Promise.all([scope.keys.save(), scope.prefixes.save(), this.doubts.save()]);
    // Only now may a manifest count as read: its list is safe.
    await scope.manifests.add(this.newManifests);
    await scope.manifests.save();
  }

  private async addColumn(column: FileColumn, destiny: Destiny): Promise<void> {
    const { job } = this.site;
    const { config, link } = column;
    for (const fate of ['owned', 'retained', 'waiting'] as const) {
      const survives = fate !== 'owned' || config.erase === 'anonymize';
      const staying: Destiny = fate === 'owned' ? 'kept' : 'retained';
      if (destiny !== 'erased' && !(survives && destiny === staying)) continue;
      const replacement = fate === 'waiting' ? undefined : config.set[link.column];
      const goes = (value: Value): ((name: FileName) => boolean) => {
        if (!survives) return () => true;
        if (replacement === undefined) return () => fate === 'owned' && !config.keep.includes(link.column);
        if (typeof replacement !== 'object' || replacement === null || !('remove' in replacement)) return () => true;
        if (replacement.remove.some((path) => isWithin(link.path, path))) return () => true;
        const removed = replacement.remove.flatMap((path) => this.site.names.inColumn(value, path));
        return ({ text }) => removed.some((name) => name.text === text);
      };
      for await (const rows of job.selection.rows(column.id, [link.column], fate)) {
        await job.checkpoint();
        const read = this.readerOf(column);
        const names = rows.flatMap(([value = null]) => {
          const isGoing = goes(value);
          return read(value).filter((name) => isGoing(name) === (destiny === 'erased'));
        });
        const keys = await this.addNames(column, names);
        if (link.lists) await this.addManifests(column, link.lists, keys);
      }
    }
  }

  /** A column may point at several stores. A value that fits another is not ours, and one of them counts the misfits. */
  private readerOf({ config, link }: FileColumn): (value: Value) => FileName[] {
    const { names, job } = this.site;
    const links = config.files.filter(({ column, path }) => column === link.column && path === link.path);
    const others = links.filter(({ store }) => store !== link.store).map(({ store }) => fileNamesOf(job.map, store));
    if (others.length === 0) return (value) => names.inColumn(value, link.path);
    return (value) => {
      const elsewhere = others.map((other) => other.inColumn(value, link.path));
      const isOurMisfit = (at: number): boolean =>
        links[0]?.store === link.store && elsewhere.every((theirs) => theirs[at]?.keys.length === 0);
      return names.inColumn(value, link.path).filter(({ keys }, at) => keys.length > 0 || isOurMisfit(at));
    };
  }

  private async addNames(column: FileColumn, all: FileName[]): Promise<string[]> {
    const names = all.flatMap((name) =>
      name.doubt !== 'aside' ? name : looksLikeFile(name.text) ? { ...name, keys: [] } : [],
    );
    const settled = await settleSpellings(this.site.store, names, (key) => this.known.hasKey(key));
    for (const [at, { text }] of names.entries()) {
      if (settled[at] === undefined) await this.doubts.note('unmatched_file', column, text);
    }
    const keys = settled.filter((key) => key !== undefined);
    await this.addKeys(keys);
    return keys;
  }

  private addKeys(keys: string[]): Promise<void> {
    return this.scope.keys.add(keys.filter((key) => this.known.addKey(key)));
  }

  /** Old versions are read too: they are about to go, and may be all that still names a file. */
  private async addManifests(column: FileColumn, path: string, keys: string[]): Promise<void> {
    const { site } = this;
    const idOf = (key: string): string => `${path} ${key}`;
    const unread = [...new Set(keys)].filter((key) => !this.readManifests.has(idOf(key)) && !isProtected(site, key));
    if (unread.length === 0) return;
    const missing = new Set(unread);
    const versions = (await collect(site.store.find(unread))).filter(hasContent);
    await forEachAtOnce(versions, MANIFESTS_AT_ONCE, async (object) => {
      await site.job.checkpoint();
      const manifest = await readManifest(site, object, path);
      if (!manifest) return;
      missing.delete(object.key);
      if (!manifest.readable && object.kind === 'current') throw badManifest(site, column);
      if (!manifest.readable || manifest.lacksList) await this.doubts.note('manifest_without_list', column, object.key);
      else await this.addNames(column, manifest.names);
    });
    for (const key of missing) await this.doubts.note('missing_manifest', column, key);
    for (const key of unread) {
      this.readManifests.add(idOf(key));
      this.newManifests.push(idOf(key));
    }
  }
}

function isWithin(inner: string | undefined, outer: string): boolean {
  const steps = parsePath(inner ?? '$') ?? [];
  return (parsePath(outer) ?? []).every((step, at) => step === steps[at]);
}

function badManifest({ store }: Site, { table, link }: FileColumn): BlockedError {
  return new BlockedError({
    code: 'bad_manifest',
    store: store.name,
    table,
    column: link.column,
    message:
      `A manifest that ${table}.${link.column} names is not JSON, or is over ${MANIFEST_MEBIBYTES} MiB, so the files ` +
      'that it lists are unknown. Repair it, or delete it along with those files, and retry.',
  });
}
