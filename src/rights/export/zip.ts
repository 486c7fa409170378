import { Zip, ZipDeflate } from 'fflate';
import { BlockedError } from '../../errors.js';

export interface ZipEntry {
  name: string;
  content: AsyncIterable<string | Uint8Array> | Iterable<string | Uint8Array>;
}

// What a ZIP without the 64-bit extension can describe, less room for its directory.
const MOST_ENTRIES = 65_000;
const MOST_BYTES = 4e9;

/** A ZIP, made as it is read. Each entry's content is read to its end before the next entry is asked for. */
export async function* zipped(entries: AsyncIterable<ZipEntry>): AsyncGenerator<Uint8Array> {
  const ready: Uint8Array[] = [];
  const zip = new Zip((error, bytes) => {
    if (error) throw error;
    ready.push(bytes);
  });
  const taken = new Set<string>();
  let total = 0;
  for await (const { name, content } of entries) {
    const file = new ZipDeflate(freeName(name, taken), { level: 3 });
    zip.add(file);
    for await (const piece of content) {
      const bytes = typeof piece === 'string' ? Buffer.from(piece) : piece;
      total += bytes.length;
      if (total > MOST_BYTES || taken.size > MOST_ENTRIES) {
        const message = 'The export is over 4 GB or 65,000 files, which is the limit. Hand this data over another way.';
        throw new BlockedError({ code: 'export_too_large', message });
      }
      if (bytes.length > 0) file.push(bytes);
      yield* ready.splice(0);
    }
    file.push(new Uint8Array(), true);
  }
  zip.end();
  yield* ready;
}

/** A name that unpacks inside the folder on any system, and over no other file. */
function freeName(wanted: string, taken: Set<string>): string {
  const parts = wanted.split('/').map((part) => part.replace(/[\\:*?"<>|\p{Cc}]|^\.*$/gu, '_'));
  const last = parts.pop();
  for (let copy = 1; ; copy++) {
    const name = [...parts, copy === 1 ? last : `${copy}-${last}`].join('/');
    if (taken.size < taken.add(name.toLowerCase()).size) return name;
  }
}
