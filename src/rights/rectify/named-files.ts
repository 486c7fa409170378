import { createHash } from 'node:crypto';
import { countOf } from '../../count-of.js';
import { valuesOf } from '../../engine/expand.js';
import type { Job } from '../../engine/job.js';
import { MemoryNotebook } from '../../engine/notebook.js';
import { namedByOthers } from '../../engine/objects/others.js';
import { Scope } from '../../engine/objects/scope.js';
import { isProtected, type Site, siteOf } from '../../engine/objects/site.js';
import { templatesOf, valueGuard } from '../../engine/objects/templates.js';
import { THEIRS } from '../../engine/rows/findings.js';
import { BlockedError } from '../../errors.js';
import { storesOf } from '../../map/schema.js';
import { fillTemplate, parseTemplate } from '../../map/template.js';
import { tagOf } from '../../stores/objects/kinds.js';
import { collect, hasContent, type ObjectStore, type StoredObject } from '../../stores/objects/object-store.js';
import { ANY_DESTINY, objectsOf } from '../files.js';
import { isOutdated, isTheirsAlone, type Rewritten, rewriteOf } from './rewritten.js';

// Files whose names have an old value in them. Left there, they would be missed by a later erasure.

/** A filled template, and what it becomes: null where it need not be this person's alone. */
interface Renaming {
  isPrefix: boolean;
  from: string;
  to: string | null;
}

export interface NamedFile {
  from: string;
  to: string;
  /** Why it cannot be moved, to follow "one of them". */
  obstacle?: string;
}

async function renamingsIn(site: Site, rewritten: Rewritten): Promise<Renaming[]> {
  const renamings: Renaming[] = [];
  for (const source of templatesOf(site)) {
    const template = parseTemplate(source.text);
    const rewrites = template.references.map((text) => rewriteOf(site.job.map, rewritten, text));
    if (!rewrites.some(Boolean)) continue;
    const guard = valueGuard(site, source);
    const fill = (values: string[]): string =>
      fillTemplate(
        template,
        values.map((value, at) => guard(value, template.literals[at + 1] ?? '')),
      );
    for await (const tuples of valuesOf(site.job, template.references, THEIRS)) {
      for (const tuple of tuples) {
        const values = tuple.map((held, at) => {
          const rewrite = rewrites[at];
          if (!rewrite || !isOutdated(rewrite, held)) return held;
          return isTheirsAlone(rewrite, held) ? rewrite.value : null;
        });
        const [from, to] = [fill(tuple), values.every((value) => value !== null) ? fill(values) : null];
        if (from !== to) renamings.push({ isPrefix: source.use === 'prefixes', from, to });
      }
    }
  }
  return renamings;
}

/** `site.job` has the selection from before the correction. It only reads. */
export async function namedFiles(site: Site, rewritten: Rewritten): Promise<NamedFile[]> {
  const renamings = await renamingsIn(site, rewritten);
  const scope = new Scope(new MemoryNotebook(), site.shelf);
  for (const { isPrefix, from } of renamings) await (isPrefix ? scope.prefixes : scope.keys).add([from]);
  await Promise.all([scope.keys.save(), scope.prefixes.save()]);
  const objects = (await collect(scope.objects(site.store, () => site.job.checkpoint()))).filter(
    (object) => hasContent(object) && !isProtected(site, object.key),
  );
  if (objects.length === 0) return [];

  const others = await namedByOthers(site, scope);
  const inColumns = new Set<string>();
  const byColumns = { ...site, config: { ...site.config, keys: [], prefixes: [] } };
  for await (const { key } of objectsOf(byColumns, ANY_DESTINY)) inColumns.add(key);
  const versioned = new Set(objects.flatMap(({ key, kind }) => (kind === 'current' ? [] : key)));
  const taken = new Set<string>();
  const files: NamedFile[] = [];
  for (const [from, object] of new Map(objects.map((one) => [one.key, one]))) {
    const fitting = renamings.filter((one) => (one.isPrefix ? from.startsWith(one.from) : from === one.from));
    const [to = null, ...rivals] = new Set(fitting.map((one) => one.to && one.to + from.slice(one.from.length)));
    const obstacle = async (): Promise<string | undefined> => {
      if (to === null || others.has(from)) return "may be someone else's too";
      if (rivals.length > 0 || taken.has(to) || isProtected(site, to)) return 'has no new name of its own';
      if (inColumns.has(from)) return 'is named in a row';
      if (versioned.has(from)) return 'has old versions';
      if (tagOf(site.config) || (await site.store.lockOn(object))) return 'may not be deleted';
      return undefined;
    };
    files.push({ from, to: to ?? '', obstacle: await obstacle() });
    taken.add(to ?? '');
  }
  return files;
}

/** Links to a file break when it moves, so that takes the caller's word. */
export async function refuseNamedFiles(job: Job, rewritten: Rewritten, mayMove: boolean): Promise<void> {
  for (const { name: store } of storesOf(job.map, 'objects')) {
    const site = await siteOf(job, store);
    const files = await namedFiles(site, rewritten);
    if (files.length === 0) continue;
    const obstacle =
      files.find((file) => file.obstacle)?.obstacle ??
      ((await collect(site.store.find(files.map(({ to }) => to)))).some(hasContent) && 'has a new name that is taken');
    if (mayMove && !obstacle) continue;
    const remedy = obstacle
      ? `Efface cannot move them, as one ${obstacle}. Move them yourself, with no old version left behind, and try again.`
      : 'Ask for them to be moved: --move-files, or moveFiles in the API.';
    const message = `${store} has ${countOf(files.length, 'file')} named after the old value, which a later erasure would miss. ${remedy}`;
    throw new BlockedError({ code: 'names_files', store, message });
  }
}

/** Copies, compares the bytes, and only then deletes. It may be repeated. Gives how many have their new name. */
export async function moveFiles(site: Site, rewritten: Rewritten, files: NamedFile[]): Promise<number> {
  const { store } = site;
  let moved = 0;
  for (const { from, to } of files.filter(({ obstacle }) => !obstacle)) {
    const like = await currentOf(store, from);
    const bytes = like && !(await currentOf(store, to)) && (await store.read(like));
    if (bytes) await store.write(to, bytes, { like });
    const copy = await digestOf(store, to);
    if (like && copy && copy === (await digestOf(store, from))) await store.remove([like]);
    if (copy && !(await currentOf(store, from))) moved++;
  }
  await store.prune?.((await renamingsIn(site, rewritten)).flatMap(({ isPrefix, from }) => (isPrefix ? from : [])));
  return moved;
}

async function currentOf(store: ObjectStore, key: string): Promise<StoredObject | undefined> {
  return (await collect(store.find([key]))).find(({ kind }) => kind === 'current');
}

async function digestOf(store: ObjectStore, key: string): Promise<string | undefined> {
  const bytes = await store.read(key);
  if (!bytes) return undefined;
  const hash = createHash('sha256');
  for await (const piece of bytes) hash.update(piece);
  return hash.digest('hex');
}
