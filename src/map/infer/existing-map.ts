import { existsSync } from 'node:fs';
import { chmod, mkdir, readFile, realpath, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { parseDocument } from 'yaml';
import { z } from 'zod';
import { errorLabel, UsageError } from '../../errors.js';
import { parseMap, readYamlText } from '../load.js';
import { rowsFields } from '../table-schema.js';

export type Environment = Record<string, string | undefined>;

/** The part of a map that a draft builds on, with no `${VARIABLE}` filled in. */
const outlineSchema = z.looseObject({
  version: z.literal(1),
  subjects: z.record(
    z.string(),
    z.looseObject({ store: z.string(), table: z.string(), identifiers: z.record(z.string(), z.string()) }),
  ),
  stores: z.record(
    z.string(),
    z.looseObject({
      type: z.string(),
      url: z.unknown().optional(),
      tables: rowsFields.tables,
      impersonal: rowsFields.impersonal,
    }),
  ),
});

export type MapOutline = z.output<typeof outlineSchema>;

export interface ExistingMap {
  text: string;
  outline: MapOutline;
}

export function outlineOf(text: string): MapOutline | undefined {
  const document = parseDocument(text, { merge: true });
  try {
    return document.errors.length === 0 ? outlineSchema.parse(document.toJS()) : undefined;
  } catch {
    return undefined;
  }
}

/** Undefined when there is no file, or an empty one. A file that is not a sound map is refused, and so left alone. */
export async function readExistingMap(file: string, environment: Environment): Promise<ExistingMap | undefined> {
  if (!existsSync(file)) return undefined;
  const text = await readYamlText(file);
  if (text.trim() === '') return undefined;
  const outline = outlineOf(text);
  // Drafting one database should not need the secrets of every other store, so without them only the outline counts.
  const variables = [...text.replace(/^\s*#.*$/gm, '').matchAll(/\$\{(\w+)\}/g)].map(([, name = '']) => name);
  const unset = variables.filter((name) => !environment[name]?.trim());
  try {
    if (!outline || unset.length === 0)
      parseMap(text, file, { ...environment, ...Object.fromEntries(unset.map((name) => [name, 'unset'])) });
    if (!outline) throw new UsageError(`${file}: This cannot be read as a map until its variables are filled in.`);
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    throw new UsageError(`${error.message}\nNothing was changed. Mend the file, or draft into another with --map.`);
  }
  return { text, outline };
}

/** Replaces the file in one step, in the encoding and with the line endings that it had. */
export async function writeMap(file: string, text: string): Promise<void> {
  let temporary: string | undefined;
  try {
    const old = existsSync(file) ? await readFile(file) : undefined;
    const target = old ? await realpath(file) : file;
    await mkdir(dirname(target), { recursive: true });
    temporary = `${target}.${process.pid}.tmp`;
    await writeFile(temporary, encodeLike(old ?? Buffer.alloc(0), text));
    if (old) await chmod(temporary, (await stat(target)).mode);
    await rename(temporary, target);
  } catch (error) {
    if (temporary) await rm(temporary, { force: true });
    throw new UsageError(`Cannot write ${file} (${errorLabel(error)}). Name another place with --map.`);
  }
}

function encodeLike(old: Buffer, text: string): Buffer {
  const start = old.subarray(0, 3).toString('hex');
  const marked = /^(efbbbf|fffe|feff)/.test(start);
  const bigEndian = start.startsWith('feff') || old[0] === 0;
  const wide = bigEndian || start.startsWith('fffe') || old[1] === 0;
  const crlf = old.includes(wide ? '\r\0\n' : '\r\n');
  const saved = (marked ? '\uFEFF' : '') + (crlf ? text.replaceAll('\n', '\r\n') : text);
  const bytes = Buffer.from(saved, wide ? 'utf16le' : 'utf8');
  return bigEndian ? bytes.swap16() : bytes;
}
