import { createHash } from 'node:crypto';
import { Archive } from './archive.js';
import type { Catalog } from './catalog.js';
import { damaged, unreadable } from './faults.js';
import { type Chunks, type Packing, pack, type Unpacked } from './packing.js';
import { DumpReader, type Visitor } from './reader.js';
import { ScratchFile } from './scratch-file.js';
import { type RowEdits, type Splice, SpliceFinder, spliced } from './splices.js';
import { type Run, Survey } from './survey.js';
import { type Dialect, initialSyntax } from './syntax.js';

export interface LoadOptions {
  dialect: Dialect;
  /** Where scratch files go. */
  folder: string;
  /** The PostgreSQL schema whose tables are named without it. */
  schema?: string;
  signal?: AbortSignal;
}

export interface Rewrite {
  /** The new file, wrapped like the old one. */
  chunks: Chunks;
  /** Call once `chunks` has been read. Throws unless `written`, loaded from them, is the old dump with just these edits. */
  confirm(written: DumpFile): void;
}

/** A dump that has been read from end to end and found sound. Its text waits in a scratch file, to be read in any order. */
export class DumpFile {
  readonly runs: Run[];
  readonly catalog: Catalog;

  private constructor(
    readonly text: ScratchFile,
    readonly dialect: Dialect,
    readonly survey: Survey,
    private readonly digest: string,
    private readonly packing: Packing,
    private readonly archive?: Archive,
  ) {
    this.runs = survey.runs;
    this.catalog = survey.catalog;
  }

  static async load(unpacked: Unpacked, { dialect, folder, schema, signal }: LoadOptions): Promise<DumpFile> {
    const archive = unpacked.format === 'archive' ? await Archive.open(unpacked.chunks, folder) : undefined;
    const survey = new Survey(dialect, schema);
    const reader = new DumpReader(initialSyntax(dialect), survey);
    const hash = createHash('sha256');
    async function* surveyed(): Chunks {
      for await (const chunk of archive?.script() ?? unpacked.chunks) {
        signal?.throwIfAborted();
        hash.update(chunk);
        reader.push(chunk);
        yield chunk;
      }
      reader.end();
      survey.finish();
    }
    try {
      const text = await ScratchFile.holding(folder, surveyed());
      return new DumpFile(text, dialect, survey, hash.digest('hex'), unpacked.packing, archive);
    } catch (error) {
      await archive?.close();
      throw error;
    }
  }

  /** Reads one run again. `between` is awaited after each chunk. */
  async scan(run: Run, visitor: Visitor, between?: () => Promise<void>): Promise<void> {
    const reader = new DumpReader(run.head.syntax, visitor, run.start);
    for await (const chunk of this.text.chunks(run.start, run.end)) {
      reader.push(chunk);
      await between?.();
    }
    reader.end();
  }

  /** The run in which this byte lies, if any. */
  runAt(place: number): Run | undefined {
    let [low, high] = [0, this.runs.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((this.runs[middle] as Run).end <= place) low = middle + 1;
      else high = middle;
    }
    const run = this.runs[low];
    return run && run.start <= place ? run : undefined;
  }

  async rewrite(edits: RowEdits): Promise<Rewrite> {
    const splices = await this.splicesFor(edits);
    const hash = createHash('sha256');
    const { text, archive } = this;
    async function* hashed(): Chunks {
      for await (const chunk of spliced(text.chunks(), splices)) {
        hash.update(chunk);
        if (!archive) yield chunk;
      }
      if (archive) yield* archive.rewritten(text, splices);
    }
    const removed = [...edits].flatMap(([place, bytes]) =>
      bytes ? [] : [{ ...(this.runAt(place) as Run), rows: -1 }],
    );
    const expected = rowCounts([...this.runs, ...removed]);
    return {
      chunks: pack(hashed(), this.packing),
      confirm(written) {
        if (written.digest === hash.copy().digest('hex') && rowCounts(written.runs) === expected) return;
        throw unreadable(
          'The rewritten dump did not read back as it was written.',
          "Check the worker's disk, and retry.",
        );
      },
    };
  }

  async close(): Promise<void> {
    await Promise.all([this.text.close(), this.archive?.close()]);
  }

  private async splicesFor(edits: RowEdits): Promise<Splice[]> {
    const finder = new SpliceFinder(edits);
    for (const run of this.runs) if (finder.next < run.end) await this.scan(run, finder);
    if (finder.applied !== edits.size) throw damaged('a row is no longer where it was found');
    return finder.splices;
  }
}

function rowCounts(runs: Run[]): string {
  const counts = new Map<string, number>();
  for (const { database, name, rows } of runs)
    counts.set(`${database}.${name}`, (counts.get(`${database}.${name}`) ?? 0) + rows);
  return JSON.stringify([...counts].filter(([, rows]) => rows > 0).sort());
}
