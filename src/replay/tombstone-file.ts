import { createHash, createHmac, randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { z } from 'zod';
import { errorLabel, UsageError } from '../errors.js';
import { lockKeys } from '../ledger/keyring.js';
import type { Ledger } from '../ledger/ledger.js';
import { marksSchema } from '../row-marks.js';

// JSON Lines: a header with the fingerprint keys wrapped by the master key, the records, and a line that seals them.

const FORMAT = 'efface-tombstones';
const VERSION = 1;
const BATCH = 1000;
const MAX_LINE = 1_000_000;

const headerSchema = z.object({
  keys: z.array(z.object({ id: z.uuid(), masterKeyId: z.string(), wrapped: z.base64() })).min(1),
});

const lineSchema = z.object({
  tombstone: z
    .object({
      request: z.string(),
      subject: z.string(),
      erasedAt: z.iso.datetime(),
      key: z.string().optional(),
      identifiers: z.record(z.string(), z.array(z.string())),
      marks: marksSchema.optional(),
      fingerprintKeyId: z.uuid(),
    })
    .optional(),
  destroyedKey: z.uuid().optional(),
  keptMatch: z.object({ id: z.string(), decidedBy: z.string(), decidedAt: z.iso.datetime() }).optional(),
  seal: z.string().optional(),
});

type Line = z.output<typeof lineSchema>;
type FingerprintKey = { id: string; secret: Buffer };

export interface Transferred {
  tombstones: number;
  destroyedKeys: number;
}

/** Replaces the file only once the new one is whole. */
export async function exportTombstones(ledger: Ledger, file: string): Promise<Transferred> {
  const counts = { tombstones: 0, destroyedKeys: 0 };
  const keys = (await ledger.keyring.reload()).filter(({ purpose }) => purpose === 'fingerprint');

  async function* records(): AsyncGenerator<object> {
    const wrappedKeys = keys.map(async ({ id, secret }) => {
      const { masterKeyId, wrapped } = await ledger.keyring.wrapWithMaster(secret);
      return { id, masterKeyId, wrapped: Buffer.from(wrapped).toString('base64') };
    });
    yield { format: FORMAT, version: VERSION, keys: await Promise.all(wrappedKeys) };
    for await (const tombstone of ledger.tombstones.list()) {
      counts.tombstones++;
      yield { tombstone };
    }
    for await (const destroyedKey of ledger.subjectKeys.destroyed()) {
      counts.destroyedKeys++;
      yield { destroyedKey };
    }
    for (const keptMatch of await ledger.prisma.keptMatch.findMany()) yield { keptMatch };
  }

  async function* sealed(): AsyncGenerator<string> {
    const digest = createHash('sha256');
    for await (const record of records()) {
      const line = JSON.stringify(record);
      digest.update(line);
      yield `${line}\n`;
    }
    yield `${JSON.stringify({ seal: sealOf(keys, digest.digest()) })}\n`;
  }

  const draft = `${file}.${randomUUID()}`;
  try {
    await pipeline(sealed, createWriteStream(draft, { mode: 0o600, flush: true }));
    await rename(draft, file);
  } catch (error) {
    await rm(draft, { force: true });
    throw fileFault(error, `Cannot write ${file}`);
  }
  return counts;
}

/** Adds what the ledger lacks, and counts that. Nothing is written unless the whole file is as it was exported. */
export async function importTombstones(ledger: Ledger, file: string, by: string): Promise<Transferred> {
  await adoptKeys(ledger, await verifyFile(ledger, file));
  const counts = { tombstones: 0, destroyedKeys: 0 };
  const store = async (lines: Line[]): Promise<void> => {
    counts.tombstones += await ledger.tombstones.writeMany(lines.flatMap(({ tombstone }) => tombstone ?? []));
    counts.destroyedKeys += await ledger.subjectKeys.destroyAgain(lines.flatMap((line) => line.destroyedKey ?? []));
    const data = lines.flatMap(({ keptMatch }) => keptMatch ?? []);
    await ledger.prisma.keptMatch.createMany({ data, skipDuplicates: true });
  };
  const batch: Line[] = [];
  for await (const text of readLines(file)) {
    if (batch.push(lineSchema.parse(JSON.parse(text))) === BATCH) await store(batch.splice(0));
  }
  await store(batch);
  await ledger.audit.append({ event: 'tombstones_imported', actor: by, detail: counts });
  return counts;
}

async function verifyFile(ledger: Ledger, file: string): Promise<FingerprintKey[]> {
  const digest = createHash('sha256');
  let keys: FingerprintKey[] | undefined;
  let seal: string | undefined;
  for await (const text of readLines(file)) {
    const value = parseJson(text);
    keys ??= await readHeader(ledger, file, value);
    const line = lineSchema.safeParse(value);
    if (!line.success || seal !== undefined) throw changed(file);
    seal = line.data.seal;
    if (seal === undefined) digest.update(text);
  }
  if (!keys) throw notAnExport(file);
  if (seal !== sealOf(keys, digest.digest())) throw changed(file);
  return keys;
}

async function readHeader({ keyring }: Ledger, file: string, value: unknown): Promise<FingerprintKey[]> {
  const { format, version } = (value ?? {}) as Record<string, unknown>;
  if (format !== FORMAT) throw notAnExport(file);
  if (version !== VERSION) throw new UsageError(`${file} was written by a newer release. Upgrade Efface to import it.`);
  const header = headerSchema.safeParse(value);
  if (!header.success) throw changed(file);
  const known = await keyring.reload();
  return Promise.all(
    header.data.keys.map(async ({ id, masterKeyId, wrapped }) => ({
      id,
      // A ledger that still has the key needs no master key of the time of the export.
      secret:
        known.find((key) => key.id === id)?.secret ??
        (await keyring.unwrapWithMaster(masterKeyId, Buffer.from(wrapped, 'base64'), `The keys in ${file}`)),
    })),
  );
}

/** Another ledger's fingerprint keys are kept beside our own, only to recognise its tombstones. */
async function adoptKeys(ledger: Ledger, keys: FingerprintKey[]): Promise<void> {
  const data = await Promise.all(
    keys.map(async ({ id, secret }) => {
      return { id, purpose: 'fingerprint', current: false, ...(await ledger.keyring.wrapWithMaster(secret)) };
    }),
  );
  await ledger.transaction(async (queries) => {
    await lockKeys(queries);
    await queries.deploymentKey.createMany({ data, skipDuplicates: true });
  });
}

function sealOf(keys: FingerprintKey[], digest: Buffer): string {
  return keys.reduce((seal, { secret }) => createHmac('sha256', secret).update(seal).digest(), digest).toString('hex');
}

/** Whatever an editor or a shell has done to its encoding and line ends. */
async function* readLines(file: string): AsyncGenerator<string> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let rest = '';
  try {
    for await (const chunk of createReadStream(file)) {
      decoder ??= new TextDecoder(chunk[0] === 0xff ? 'utf-16le' : chunk[0] === 0xfe ? 'utf-16be' : 'utf-8');
      const lines = (rest + decoder.decode(chunk, { stream: true })).split(/[\r\n]/);
      rest = lines.pop() ?? '';
      if (rest.length > MAX_LINE) throw notAnExport(file);
      yield* lines.map((line) => line.trim()).filter(Boolean);
    }
  } catch (error) {
    throw fileFault(error, `Cannot read ${file}`);
  }
  if (rest.trim()) yield rest.trim();
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function fileFault(error: unknown, what: string): unknown {
  const ofTheFile = error instanceof Error && 'syscall' in error;
  return ofTheFile ? new UsageError(`${what} (${errorLabel(error)}). Check the path and its permissions.`) : error;
}

function notAnExport(file: string): UsageError {
  return new UsageError(`${file} is not a file made by \`efface tombstones export\`. Nothing was imported.`);
}

function changed(file: string): UsageError {
  return new UsageError(`${file} was changed or cut short since its export. Nothing was imported. Use another copy.`);
}
