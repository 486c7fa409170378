import { createHash } from 'node:crypto';
import { createReadStream, createWriteStream, existsSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { BlockedError, UsageError } from '../../errors.js';
import type { Problem } from '../../problem.js';
import { makeWhole, openPlain } from '../local-file.js';
import { type Chunks, pack } from '../packing.js';
import { type Splice, spliced } from '../splices.js';
import { type Content, type Manifest, readManifest } from './manifest.js';

/** Writes the dump that the parts came from, gzipped when its name ends in `.gz`. */
export async function joinDump(folder: string, file: string): Promise<Manifest> {
  if (existsSync(file)) throw new UsageError(`${file} exists already. Name a new file, or remove that one first.`);
  const manifest = await readManifest(folder);
  await checkParts(folder, manifest);
  const chunks = pack(joined(folder, manifest), { gzip: /\.gz$/i.test(file), utf16: manifest.utf16 });
  await makeWhole(file, (draft) => pipeline(chunks, createWriteStream(draft, { mode: 0o600, flush: true })));
  return manifest;
}

/** Throws unless every part is as it was written, and they join to the dump that was split. */
export async function proveParts(folder: string, manifest: Manifest): Promise<void> {
  await checkParts(folder, manifest);
  for await (const _ of joined(folder, manifest));
}

/** Throws unless the parts join to this dump, byte for byte, but for the rows of skipped tables. */
export async function proveRoundTrip(file: string, folder: string): Promise<Manifest> {
  const manifest = await readManifest(folder);
  await proveParts(folder, manifest);
  const differs = (): BlockedError =>
    new BlockedError({
      code: 'round_trip_differs',
      message: `The parts in ${folder} do not join to ${file}. Split it again.`,
    });
  const text = async (): Promise<Chunks> => (await openPlain(file, manifest.dialect)).chunks;
  if (!same(await contentOf(await text()), manifest.source)) throw differs();
  const kept =
    manifest.skipped.length > 0 ? await contentOf(spliced(await text(), skippedRanges(manifest))) : manifest.source;
  if (!same(kept, manifest.joined)) throw differs();
  return manifest;
}

function skippedRanges({ order }: Manifest): Splice[] {
  let end = 0;
  return order.flatMap(([part, , length]) => {
    end += length;
    return part < 0 ? [{ start: end - length, end }] : [];
  });
}

async function checkParts(folder: string, manifest: Manifest): Promise<void> {
  const problems: Problem[] = [];
  for (const part of manifest.parts) {
    const found = await contentOf(createReadStream(join(folder, part.file))).catch(() => undefined);
    if (found && same(found, part)) continue;
    const [code, fault] = found
      ? ['changed_part', 'has changed since the split']
      : ['missing_part', 'is missing or unreadable'];
    problems.push({ code, message: `${part.file} ${fault}. Put it back, or split the dump again.` });
  }
  if (problems.length > 0) throw new BlockedError(...problems);
}

async function* joined(folder: string, manifest: Manifest): Chunks {
  const hash = createHash('sha256');
  for (const [index, start, length] of manifest.order) {
    const part = manifest.parts[index];
    if (!part || length === 0) continue;
    for await (const chunk of createReadStream(join(folder, part.file), { start, end: start + length - 1 })) {
      hash.update(chunk);
      yield chunk;
    }
  }
  if (hash.digest('hex') === manifest.joined.sha256) return;
  throw new BlockedError({
    code: 'round_trip_differs',
    message: 'The parts do not join to the dump that was split. Split it again.',
  });
}

async function contentOf(chunks: Chunks): Promise<Content> {
  const hash = createHash('sha256');
  let bytes = 0;
  for await (const chunk of chunks) {
    hash.update(chunk);
    bytes += chunk.length;
  }
  return { bytes, sha256: hash.digest('hex') };
}

function same(left: Content, right: Content): boolean {
  return left.bytes === right.bytes && left.sha256 === right.sha256;
}
