import { Catalog, databaseChosenBy } from '../catalog.js';
import { globPattern } from '../glob.js';
import type { Head } from '../head.js';
import type { DumpReader, TextKind, Visitor } from '../reader.js';
import type { Dialect } from '../syntax.js';
import { objectKind } from './object-kind.js';
import type { Part, PartWriter } from './part-writer.js';

export interface SplitOptions {
  /** A part goes past this only when one row or statement does. */
  maxBytes?: number;
  /** Tables whose rows are left out. `*` stands for any text. */
  skip?: string[];
}

const ENDINGS = { copy: Buffer.from('\\.\n'), insert: Buffer.from(';\n') };
/** The longest ending that a dump itself gives a statement: ` ON CONFLICT DO NOTHING;` and a line break. */
const ENDING_BYTES = 26;
/** These set the scene for what follows them, and stay with it as comments do. */
const LEADS_IN = /^(DELIMITER\s+(?!;\s)|LOCK TABLES|\/\*!40000 ALTER TABLE .* DISABLE KEYS)/i;
const LEADS_OUT = /^(DELIMITER\s|UNLOCK TABLES|\/\*!40000 ALTER TABLE .* ENABLE KEYS)/i;

/** Sends each definition to the file for its kind, and each table's rows to files of that table. */
export class Splitter implements Visitor {
  readonly skipped = new Set<string>();
  readonly usedSkips = new Set<string>();
  private readonly catalog: Catalog;
  private readonly series = new Map<string, { stem: string; parts: Part[] }>();
  private readonly stems = new Set<string>();
  private readonly maxBytes: number;
  private waiting: Buffer[] = [];
  private part: Part | undefined;
  private head: Head | undefined;
  /** The series of the present rows. None when they are skipped. */
  private table: string | undefined;
  private firstRow = false;

  constructor(
    private readonly writer: PartWriter,
    dialect: Dialect,
    private readonly options: SplitOptions,
  ) {
    this.catalog = new Catalog(dialect);
    this.maxBytes = options.maxBytes ?? Infinity;
  }

  text(kind: TextKind, start: number, end: number, { bytes }: DumpReader): void {
    this.waiting.push(Buffer.from(bytes.subarray(start, end)));
    if (kind === 'comment') return;
    const text = bytes.toString('utf8', start, Math.min(end, start + 2000));
    if (LEADS_IN.test(text)) return;
    const database = databaseChosenBy(text);
    if (database) [this.catalog.database, this.head] = [database, undefined];
    const stays = LEADS_OUT.test(text) ? this.part?.series : undefined;
    this.part = this.partFor(stays ?? `schema/${objectKind(text) ?? 'settings'}`, 0);
    this.release();
  }

  open(head: Head): void {
    if (head !== this.head) {
      const { database, name } = this.catalog.place(head.path);
      const full = database ? `${database}.${name}` : name;
      const skips = this.options.skip?.filter((skip) =>
        [name, full, head.path.join('.')].some((spelling) => globPattern(skip).test(spelling)),
      );
      for (const skip of skips ?? []) this.usedSkips.add(skip);
      if (skips?.length) this.skipped.add(full);
      this.table = skips?.length ? undefined : `data/${full}`;
    }
    this.head = head;
    this.firstRow = true;
  }

  row(lead: number, start: number, end: number, { bytes }: DumpReader): void {
    const head = this.head as Head;
    if (this.firstRow) this.begin(end - start);
    let part = this.table ? this.part : undefined;
    if (part && this.table && !this.firstRow && part.bytes + end - lead + ENDING_BYTES > this.maxBytes) {
      // The comma is the dump's own, so it must be kept somewhere: in a comment, after the statement has been ended.
      this.writer.pad(part, ENDINGS[head.style]);
      if (start > lead) this.keepAside(part, bytes.subarray(lead, start));
      part = this.nextPart(this.table);
      this.part = part;
      this.writer.pad(part, head.bytes);
      this.writer.write(part, bytes.subarray(start, end));
    } else this.writer.write(part, bytes.subarray(lead, end));
    if (part) part.rows = (part.rows ?? 0) + 1;
    this.firstRow = false;
  }

  close(start: number, end: number, { bytes }: DumpReader): void {
    if (this.firstRow) this.begin(0);
    this.writer.write(this.table ? this.part : undefined, bytes.subarray(start, end));
  }

  finish(): void {
    if (this.waiting.length > 0) this.part = this.partFor('schema/settings', 0);
    this.release();
  }

  private begin(rowBytes: number): void {
    const head = this.head as Head;
    if (this.table) this.part = this.partFor(this.table, head.bytes.length + rowBytes + ENDING_BYTES);
    else if (this.waiting.length > 0) this.part = this.partFor('schema/settings', 0);
    this.release();
    this.writer.write(this.table ? this.part : undefined, head.bytes);
  }

  private keepAside(part: Part, comma: Buffer): void {
    this.writer.pad(part, Buffer.from('/* '));
    this.writer.write(part, comma);
    this.writer.pad(part, Buffer.from(' */\n'));
  }

  private release(): void {
    for (const bytes of this.waiting) this.writer.write(this.part, bytes);
    this.waiting = [];
  }

  private partFor(name: string, needed: number): Part {
    const part = this.series.get(name)?.parts.at(-1);
    const waiting = this.waiting.reduce((sum, bytes) => sum + bytes.length, 0);
    return part && part.bytes + waiting + needed <= this.maxBytes ? part : this.nextPart(name);
  }

  private nextPart(name: string): Part {
    const series = this.series.get(name) ?? { stem: this.newStem(name), parts: [] };
    this.series.set(name, series);
    const number = this.maxBytes === Infinity ? '' : `.${String(series.parts.length + 1).padStart(4, '0')}`;
    const part = this.writer.create(name, `${series.stem}${number}.sql`);
    series.parts.push(part);
    return part;
  }

  /** A table's name may hold anything, and two may differ only by case, which many file systems ignore. */
  private newStem(name: string): string {
    const at = name.indexOf('/') + 1;
    const plain = name.slice(0, at) + (name.slice(at, at + 120).replace(/[^\w.-]|^\./g, '_') || '_');
    let stem = plain;
    for (let number = 2; this.stems.has(stem.toLowerCase()); number++) stem = `${plain}-${number}`;
    this.stems.add(stem.toLowerCase());
    return stem;
  }
}
