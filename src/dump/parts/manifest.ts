import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { errorLabel, UsageError } from '../../errors.js';
import { decodeText } from '../../text-file.js';

export const MANIFEST = 'manifest.json';

const count = z.number().int().nonnegative();
const content = z.object({ bytes: count, sha256: z.string() });

const manifestSchema = z.object({
  version: z.literal(1),
  dialect: z.enum(['postgres', 'mysql']),
  utf16: z.enum(['utf-16le', 'utf-16be']).optional(),
  /** Of the dump's text, unpacked. */
  source: content,
  /** The same as `source` unless tables were skipped. */
  joined: content,
  skipped: z.array(z.string()),
  parts: z.array(content.extend({ file: z.string().regex(/^(schema|data)\/[\w-][\w.-]*$/), rows: count.optional() })),
  /** The dump in order: ranges of the parts, as [part, start, length]. A skipped range has the part -1. */
  order: z.array(z.tuple([z.number().int().min(-1), count, count])),
});

export type Manifest = z.output<typeof manifestSchema>;
export type Content = z.output<typeof content>;

export async function readManifest(folder: string): Promise<Manifest> {
  const file = join(folder, MANIFEST);
  const bytes = await readFile(file).catch((error: unknown) => {
    throw new UsageError(`Cannot read ${file} (${errorLabel(error)}). Name a folder that efface dump split wrote.`);
  });
  const text = decodeText(bytes, file);
  try {
    const manifest = manifestSchema.parse(JSON.parse(text));
    if (manifest.order.every(([part]) => part < manifest.parts.length)) return manifest;
  } catch {
    // Told below.
  }
  throw new UsageError(
    `${file} is not a manifest of version 1. Split the dump again, or use the release that wrote it.`,
  );
}
