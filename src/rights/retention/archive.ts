import { createHash } from 'node:crypto';
import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import type { Job } from '../../engine/job.js';
import { MemoryNotebook } from '../../engine/notebook.js';
import { picker } from '../../engine/rows/link-values.js';
import { digestName } from '../../engine/rows/replaced.js';
import { type ChunkEntry, Selection } from '../../engine/selection.js';
import type { Site } from '../../engine/site.js';
import { PassingError, UsageError } from '../../errors.js';
import { decrypt, encrypt } from '../../ledger/cipher.js';
import type { Ledger } from '../../ledger/ledger.js';
import type { SubjectKey } from '../../ledger/subject-keys.js';
import { type MappedTable, tableId } from '../../map/graph.js';
import { storesOf } from '../../map/schema.js';
import { EXACT_DOCUMENT } from '../../stores/documents/reading.js';
import { parseJson } from '../../stores/json-path.js';
import { collect, type ObjectStore } from '../../stores/objects/object-store.js';
import type { Row, Value } from '../../stores/rows.js';
import { filesOf } from '../files.js';
import type { RetentionRun } from '../shapes.js';
import { wholeRows } from '../table-rows.js';
import type { Counts, Run } from './context.js';
import { type Owners, ownerColumns, ownersOf } from './owners.js';

// An archive is lines of JSON: a header, then lists of copies of some records, each copy under one owner's key.

const HEADER = { format: 'efface-archive', version: 1 };
const CONTEXT = ['retention archive'];

export type ArchiveRecord =
  /** Of a document, `row` has only the key, and `document` all of it, in the store's own JSON. */
  | { store: string; table: string; row: Record<string, Value>; document?: string }
  | { store: string; file: string; offset: number; base64: string };

class Sealer {
  private readonly keys = new Map<string, SubjectKey>();

  constructor(private readonly ledger: Ledger) {}

  async line(owners: Owners, records: ArchiveRecord[]): Promise<Buffer> {
    const plaintext = Buffer.from(JSON.stringify(records));
    const copies = [];
    for (const marks of owners) {
      const { id, secret } = await this.keyFor(marks);
      copies.push({ key: id, data: encrypt(secret, plaintext, CONTEXT).toString('base64') });
    }
    return Buffer.from(`${JSON.stringify(copies)}\n`);
  }

  private async keyFor(marks: string[]): Promise<SubjectKey> {
    const name = createHash('sha256').update(`\0archive ${marks.join()}`).digest('hex');
    const known = this.keys.get(name);
    if (known) return known;
    const key = await this.ledger.subjectKeys.named(name, 0);
    if (key === 'destroyed') throw new PassingError({ code: 'being_erased', message: 'An owner is being erased.' });
    await this.ledger.prisma.$executeRaw`
      INSERT INTO archive_keys (id, marks) VALUES (${key.id}::uuid, ${marks}::text[])
      ON CONFLICT (id) DO UPDATE SET marks = ARRAY(SELECT DISTINCT unnest(archive_keys.marks || excluded.marks))`;
    this.keys.set(name, key);
    return key;
  }
}

function recordOf({ store, name: table, shape }: MappedTable, columns: string[], values: Row): ArchiveRecord {
  const cell = (column: string): Value => values[columns.indexOf(column)] ?? null;
  const row = Object.fromEntries((shape.schemaless ? shape.key : columns).map((column) => [column, cell(column)]));
  return { store, table, row, ...(shape.schemaless && { document: cell(EXACT_DOCUMENT) ?? '' }) };
}

/** Writes these chunks' whole rows, and their files, as one object. A repeat takes the place of the first. */
export async function writeArchive(run: Run, job: Job, entries: ChunkEntry[], name: string): Promise<Counts> {
  const { archive } = run.summary;
  const counts = { archived: 0, archivedFiles: 0 };
  if (!archive) return counts;
  const sealer = new Sealer(run.ledger);
  const hasFiles = storesOf(job.map, 'objects').length > 0;

  async function* lines(): AsyncGenerator<Buffer> {
    yield Buffer.from(`${JSON.stringify(HEADER)}\n`);
    const byOwners = new Map<string, Selection>();
    for (const table of run.graph.tables.values()) {
      const own = entries.filter((entry) => tableId(entry.store, entry.table) === table.id);
      const [first] = own;
      if (!first) continue;
      const layout = await job.selection.load(first);
      const saved = layout.columns.filter((column) => !column.startsWith(digestName('')));
      const whole = table.shape.schemaless ? [EXACT_DOCUMENT, ...saved] : table.shape.columns.keys();
      const columns = [...new Set([...whole, ...ownerColumns(run, table)])];
      const rows: Row[] = [];
      for await (const page of wholeRows(job, table, own, columns)) for (const row of page) rows.push(row);
      const owners = await ownersOf(run, table, columns, rows);
      const groups = new Map<string, Row[]>();
      for (const [at, row] of rows.entries()) {
        const group = JSON.stringify(owners[at]);
        if (!groups.get(group)?.push(row)) groups.set(group, [row]);
      }
      for (const [group, members] of groups) {
        yield sealer.line(
          JSON.parse(group),
          members.map((row) => recordOf(table, columns, row)),
        );
        counts.archived += members.length;
        if (!hasFiles) continue;
        const selection = byOwners.get(group) ?? (await Selection.open(new MemoryNotebook(), []));
        await selection.add(first, { ...layout, rows: members.map(picker(columns, layout.columns)) });
        byOwners.set(group, selection);
      }
    }
    for (const [group, selection] of byOwners) {
      for await (const { store, key: file, bytes } of filesOf({ ...job, selection }, ['erased'])) {
        let offset = 0;
        const piece = (content: Uint8Array) =>
          sealer.line(JSON.parse(group), [{ store, file, offset, base64: Buffer.from(content).toString('base64') }]);
        for await (const content of bytes) {
          yield piece(content);
          offset += content.length;
        }
        if (offset === 0) yield piece(new Uint8Array());
        counts.archivedFiles++;
      }
    }
  }

  await (await job.stores.get<ObjectStore>(archive.store)).write(`${archive.prefix}${name}.jsonl`, lines());
  return counts;
}

/** What a run archived, less what belongs to people who have been erased since. */
export async function* readArchive(
  site: Site,
  ledger: Ledger,
  { archive }: RetentionRun,
): AsyncGenerator<ArchiveRecord> {
  if (!archive) throw new UsageError('That run has no archive.');
  const store = await site.stores.get<ObjectStore>(archive.store);
  const objects = (await collect(store.list([archive.prefix]))).filter(
    ({ kind, key }) => kind === 'current' && key.endsWith('.jsonl'),
  );
  for (const object of objects.sort((a, b) => a.key.localeCompare(b.key))) {
    const damaged = new UsageError(`${object.key} is damaged, or was written by another ledger or a newer release.`);
    let isHeader = true;
    for await (const line of createInterface({ input: Readable.from((await store.read(object)) ?? []) })) {
      if (isHeader && line !== JSON.stringify(HEADER)) throw damaged;
      const copies = isHeader ? [] : parseJson(line);
      isHeader = false;
      if (!Array.isArray(copies)) throw damaged;
      for (const copy of copies as { key: string; data: string }[]) {
        const key = await ledger.subjectKeys.withId(copy.key, 0);
        if (key === 'destroyed') continue;
        const plaintext = key && decrypt(key.secret, Buffer.from(copy.data, 'base64'), CONTEXT);
        if (!plaintext) throw damaged;
        yield* JSON.parse(plaintext.toString());
        break;
      }
    }
  }
}
