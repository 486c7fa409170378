import { createDeflate, createInflate } from 'node:zlib';
import { type ArchiveEntry, ArchiveIndex, ArchiveInput } from './archive-index.js';
import { damaged } from './faults.js';
import { type Chunks, through, ZLIB_CHUNKS } from './packing.js';
import { ScratchFile } from './scratch-file.js';
import { type Splice, spliced } from './splices.js';

const TABLE_DATA = 1;
const LARGE_OBJECTS = 3;

interface Block {
  entry: ArchiveEntry;
  start: number;
  end: number;
  /** Where its rows lie in the script. */
  script?: [start: number, end: number];
}

/**
 * A pg_dump custom archive: a table of contents, then each table's COPY data, compressed by itself. It is read as the
 * script that it stands for, and written back with only the changed tables compressed anew.
 */
export class Archive {
  private readonly blocks: Block[] = [];

  private constructor(
    private readonly file: ScratchFile,
    readonly index: ArchiveIndex,
    private readonly folder: string,
  ) {}

  static async open(source: Chunks, folder: string): Promise<Archive> {
    const file = await ScratchFile.holding(folder, source);
    try {
      return new Archive(file, new ArchiveIndex(new ArchiveInput(file)), folder);
    } catch (error) {
      await file.close();
      throw error;
    }
  }

  /** Every definition, then all the data. It is for reading, since a restore needs another order. */
  async *script(): AsyncGenerator<Uint8Array> {
    const definitions = Buffer.concat(this.index.entries.flatMap(({ definition }) => [definition, Buffer.from('\n')]));
    yield definitions;
    let position = definitions.length;
    const input = this.index.input;
    const expected = new Map(this.index.entries.filter((entry) => entry.hasData).map((entry) => [entry.id, entry]));
    for (input.at = this.index.end; input.at < this.file.size; ) {
      const start = input.at;
      const type = input.byte();
      const entry = expected.get(input.integer());
      if (!entry || (entry.offset ?? start) !== start) throw damaged('its data does not follow its table of contents');
      expected.delete(entry.id);
      let script: Block['script'];
      if (type === LARGE_OBJECTS) while (input.integer() !== 0) for await (const _ of input.pieces());
      else if (type === TABLE_DATA) {
        yield entry.copy;
        position += entry.copy.length;
        const from = position;
        for await (const chunk of this.index.compressed
          ? through(input.pieces(), createInflate(ZLIB_CHUNKS))
          : input.pieces()) {
          position += chunk.length;
          yield chunk;
        }
        script = [from, position];
      } else throw damaged('it has a block of an unknown kind');
      this.blocks.push({ entry, start, end: input.at, script });
    }
    if (expected.size > 0) throw damaged('it lacks data that its table of contents lists, so it was cut short');
  }

  /** The archive whose script is `script` with the splices made. */
  async *rewritten(script: ScratchFile, splices: readonly Splice[]): AsyncGenerator<Uint8Array> {
    const head = this.file.read(0, this.index.end);
    // The table of contents comes first, and holds the place of each block.
    const body = await ScratchFile.create(this.folder);
    try {
      for (const block of this.blocks) {
        this.index.writeOffset(head, block.entry, head.length + body.size);
        for await (const chunk of this.rewrittenBlock(block, script, splices)) await body.append(chunk);
      }
      yield head;
      yield* body.chunks();
    } finally {
      await body.close();
    }
  }

  close(): Promise<void> {
    return this.file.close();
  }

  private async *rewrittenBlock(block: Block, script: ScratchFile, splices: readonly Splice[]): Chunks {
    const [start, end] = block.script ?? [0, 0];
    const own = splices.filter((splice) => splice.start >= start && splice.start < end);
    if (own.length === 0) return yield* this.file.chunks(block.start, block.end);
    const { input, compressed } = this.index;
    const rows = spliced(script.chunks(start, end), own, start);
    yield Buffer.concat([Buffer.of(TABLE_DATA), input.encode(block.entry.id)]);
    for await (const chunk of compressed ? through(rows, createDeflate(ZLIB_CHUNKS)) : rows) {
      yield Buffer.concat([input.encode(chunk.length), chunk]);
    }
    yield input.encode(0);
  }
}
