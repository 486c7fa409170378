import type { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { SaxesParser } from 'saxes';
import yauzl, { type Entry, type Options, type ZipFile } from 'yauzl';
import { UsageError } from '../../errors.js';
import { LIST_LIMITS, MB, overLimit } from '../limits.js';

/** Names have no namespace prefix. */
export interface XmlVisitor {
  open?(name: string, attributes: Record<string, string | undefined>): void;
  text?(text: string): void;
  close?(name: string): void;
}

const DEEPEST = 64;

export function damaged(): UsageError {
  return new UsageError('The workbook is damaged or cut short. Open it and save it again, as XLSX or CSV.');
}

/** The parts of a workbook, unpacked only as they are read. */
export class Archive {
  private constructor(
    private readonly zip: ZipFile,
    private readonly entries: Map<string, Entry>,
  ) {}

  static async open(bytes: Buffer): Promise<Archive> {
    // A part that unpacks to more than it declares is an error, so the declared size can be held to our limits.
    const options = { lazyEntries: true, validateEntrySizes: true };
    const zip = await promisify<Buffer, Options, ZipFile>(yauzl.fromBuffer)(bytes, options).catch(() => {
      throw damaged();
    });
    if (zip.entryCount > LIST_LIMITS.zipEntries) throw overLimit(`has over ${LIST_LIMITS.zipEntries} parts`);
    const entries = new Map<string, Entry>();
    await new Promise((resolve, reject) => {
      zip.on('end', resolve).on('error', () => reject(damaged()));
      zip.on('entry', (entry: Entry) => {
        entries.set(entry.fileName.toLowerCase(), entry);
        zip.readEntry();
      });
      zip.readEntry();
    });
    return new Archive(zip, entries);
  }

  has(part: string): boolean {
    return this.entries.has(part.toLowerCase());
  }

  sizeOf(part: string): number {
    return this.entries.get(part.toLowerCase())?.uncompressedSize ?? 0;
  }

  async read(part: string, visitor: XmlVisitor, maxBytes: number = LIST_LIMITS.otherPartBytes): Promise<void> {
    for await (const _ of this.scan(part, visitor, maxBytes));
  }

  /** Pauses after each piece of the part, so that the caller can hand on what the visitor has gathered. */
  async *scan(part: string, visitor: XmlVisitor, maxBytes: number): AsyncGenerator<void> {
    const entry = this.entries.get(part.toLowerCase());
    if (!entry) throw damaged();
    const { uncompressedSize: size, compressedSize } = entry;
    if (size > maxBytes) throw overLimit(`has a part that unpacks to over ${maxBytes / MB} MB`);
    if (size > MB && size > compressedSize * LIST_LIMITS.compression) {
      throw overLimit(`has a part that unpacks to over ${LIST_LIMITS.compression} times its size`);
    }
    const write = xmlReader(visitor);
    try {
      const stream = await promisify<Entry, Readable>(this.zip.openReadStream.bind(this.zip))(entry);
      const decoder = new TextDecoder('utf-8', { fatal: true });
      for await (const chunk of stream) {
        write(decoder.decode(chunk, { stream: true }));
        yield;
      }
      write(null);
    } catch (error) {
      throw error instanceof UsageError ? error : damaged();
    }
  }
}

function xmlReader(visitor: XmlVisitor): (text: string | null) => void {
  const parser = new SaxesParser({ position: false, xmlns: false });
  const local = (name: string): string => name.slice(name.indexOf(':') + 1);
  let depth = 0;
  let sinceTag = 0;
  parser.on('doctype', () => {
    throw damaged();
  });
  parser.on('opentag', ({ name, attributes }) => {
    if (++depth > DEEPEST) throw damaged();
    sinceTag = 0;
    visitor.open?.(local(name), attributes);
  });
  parser.on('closetag', ({ name }) => {
    depth -= 1;
    visitor.close?.(local(name));
  });
  parser.on('text', (text) => visitor.text?.(text));
  parser.on('cdata', (text) => visitor.text?.(text));
  return (text) => {
    if (sinceTag > LIST_LIMITS.rowBytes) throw overLimit('has a cell of over 1 MB');
    parser.write(text);
    sinceTag += text?.length ?? 0;
  };
}
