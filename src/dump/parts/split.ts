import { createHash } from 'node:crypto';
import { mkdir, readdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { UsageError } from '../../errors.js';
import { makeWhole, openPlain } from '../local-file.js';
import { DumpReader } from '../reader.js';
import { type Dialect, initialSyntax } from '../syntax.js';
import { proveParts } from './join.js';
import { MANIFEST, type Manifest } from './manifest.js';
import { PartWriter } from './part-writer.js';
import { type SplitOptions, Splitter } from './splitter.js';

/** Splits a dump into a new folder, which appears only once its parts have been seen to join again. */
export async function splitDump(
  file: string,
  folder: string,
  options: SplitOptions & { dialect?: Dialect } = {},
): Promise<Manifest> {
  if ((await readdir(folder).catch(() => [])).length > 0) {
    throw new UsageError(`${folder} is not empty. Name a new folder, so that no old part is taken for a new one.`);
  }
  const { chunks, dialect, packing } = await openPlain(file, options.dialect);
  return makeWhole(folder, async (draft) => {
    await mkdir(draft, { mode: 0o700, recursive: true });
    const writer = new PartWriter(draft);
    const splitter = new Splitter(writer, dialect, options);
    const reader = new DumpReader(initialSyntax(dialect), splitter);
    const hash = createHash('sha256');
    for await (const chunk of chunks) {
      hash.update(chunk);
      reader.push(chunk);
    }
    reader.end();
    splitter.finish();
    const unused = options.skip?.filter((skip) => !splitter.usedSkips.has(skip)) ?? [];
    if (unused.length > 0) {
      throw new UsageError(`${file} has no rows of ${unused.join(', ')}. Correct --skip, or leave that name out.`);
    }
    const source = { bytes: reader.base + reader.bytes.length, sha256: hash.digest('hex') };
    const manifest: Manifest = {
      version: 1,
      dialect,
      utf16: packing.utf16,
      source,
      skipped: [...splitter.skipped],
      ...writer.finish(),
    };
    await writeFile(join(draft, MANIFEST), `${JSON.stringify(manifest)}\n`);
    await proveParts(draft, manifest);
    return manifest;
  });
}
