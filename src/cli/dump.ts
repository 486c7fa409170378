import { stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { joinDump, proveParts, proveRoundTrip } from '../dump/parts/join.js';
import { type Manifest, readManifest } from '../dump/parts/manifest.js';
import { splitDump } from '../dump/parts/split.js';
import { ScratchFolder } from '../dump/scratch-folder.js';
import type { Dialect } from '../dump/syntax.js';
import type { GlobalOptions } from './options.js';
import { printResult, table } from './output.js';

export interface ValidateFlags {
  dialect?: Dialect;
}

export interface SplitFlags extends ValidateFlags {
  out: string;
  maxSize?: number;
  skip?: string[];
}

function summary({ dialect, source, joined, skipped, parts }: Manifest) {
  return { dialect, identical: source.sha256 === joined.sha256, source, joined, skipped, parts };
}

function sameness({ joined, skipped }: Manifest): string {
  const exception = skipped.length > 0 ? `, but for the skipped rows of ${skipped.join(', ')}` : '';
  return `byte for byte${exception} (${joined.bytes} bytes, SHA-256 ${joined.sha256})`;
}

export async function split(options: SplitFlags & GlobalOptions, file: string): Promise<void> {
  const manifest = await splitDump(file, options.out, { ...options, maxBytes: options.maxSize });
  const parts = manifest.parts.toSorted((left, right) => left.file.localeCompare(right.file));
  const listing = table([['Part', 'Bytes', 'Rows'], ...parts.map((part) => [part.file, part.bytes, part.rows])]);
  printResult(
    options,
    summary(manifest),
    () => `${listing}\n\nThe parts join to the dump again, ${sameness(manifest)}.`,
  );
}

export async function join(options: { out: string } & GlobalOptions, folder: string): Promise<void> {
  const manifest = await joinDump(folder, options.out);
  printResult(options, summary(manifest), () => `${options.out} is the dump that was split, ${sameness(manifest)}.`);
}

export async function validate(options: ValidateFlags & GlobalOptions, first: string, second?: string): Promise<void> {
  const manifest = await proved(options, first, second);
  printResult(options, summary(manifest), () => `The round trip is the same, ${sameness(manifest)}.`);
}

async function proved(options: ValidateFlags, first: string, second?: string): Promise<Manifest> {
  if ((await stat(first).catch(() => undefined))?.isDirectory()) {
    if (second) return proveRoundTrip(second, first);
    const manifest = await readManifest(first);
    await proveParts(first, manifest);
    return manifest;
  }
  if (second) return proveRoundTrip(first, second);
  const scratch = await ScratchFolder.create(tmpdir());
  try {
    await splitDump(first, scratch.file('parts'), options);
    return await proveRoundTrip(first, scratch.file('parts'));
  } finally {
    await scratch.close();
  }
}
