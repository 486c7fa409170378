import { BlockedError } from '../../errors.js';
import type { Row, RowStore } from '../../stores/rows.js';
import type { Column, Table } from '../../stores/schema.js';
import { foldEmail, isBlank } from '../../stores/values.js';
import { stemOf } from './words.js';

const ROWS = 200;
const VALUES = 50;
const SHORT_TEXT = 320;
const MAY_LINK =
  /\b(id|uuid|type|kind|by|e?mail|address|recipient|sender|to|from|login|user|username|identifier|actor|owner|author|contact|destination)\b/;

/** How many of the distinct values that were tried are in the target. */
export interface Overlap {
  tried: number;
  found: number;
}

/** A look at the first rows of each table. Its values only steer guesses: none is ever written or printed. */
export class Sample {
  private readonly tables = new Map<Table, Map<string, string[]>>();

  /** With no store, as when drafting from a Fides file alone, every sample is empty. */
  constructor(private readonly store?: Pick<RowStore, 'search' | 'find'>) {}

  /** Distinct, and never blank. An array column gives its elements. */
  async values(table: Table, column: string): Promise<string[]> {
    const columns = this.tables.get(table) ?? (await this.read(table));
    this.tables.set(table, columns);
    return columns.get(column) ?? [];
  }

  async overlap(values: string[], target: Table, key: string, email = false): Promise<Overlap> {
    const tried = values.slice(0, VALUES);
    if (!this.store || !target.can.read || tried.length === 0) return { tried: 0, found: 0 };
    const filter = [{ columns: [key], values: tried.map((value) => [value]), email }];
    const rows = await firstRows(this.store.find({ table: target.name, filter }, [key]));
    const found = new Set(rows.map(([value]) => (email ? foldEmail(value ?? '') : value)));
    return { tried: tried.length, found: found.size };
  }

  private async read(table: Table): Promise<Map<string, string[]>> {
    const columns = [...table.columns.values()].filter(isWorthReading);
    if (!this.store || !table.can.read || columns.length === 0) return new Map();
    const returning = columns.map(({ name }) => name);
    const rows = await firstRows(this.store.search({ table: table.name, within: [], returning }));
    return new Map(
      columns.map(({ name, array }, at) => {
        const cells = rows.flatMap((row) => row[at] ?? []);
        const values = array
          ? cells.flatMap((cell) => [JSON.parse(cell)].flat(9).map((item) => `${item ?? ''}`))
          : cells;
        return [name, [...new Set(values.filter((value) => !isBlank(value)))]];
      }),
    );
  }
}

/** Long text is left unread, unless its name suggests a link. */
function isWorthReading({ name, kind, maxLength = Infinity }: Column): boolean {
  if (['integer', 'decimal', 'uuid', 'enum', 'json'].includes(kind) || maxLength <= SHORT_TEXT) return true;
  return kind === 'text' && (MAY_LINK.test(stemOf(name).join(' ')) || /ids?$/i.test(name));
}

async function firstRows(pages: AsyncIterable<Row[]>): Promise<Row[]> {
  const rows: Row[] = [];
  try {
    for await (const page of pages) if (rows.push(...page.slice(0, ROWS - rows.length)) === ROWS) break;
  } catch (error) {
    // A table that refuses us is drafted from its names alone, and `check` reports the missing right.
    if (!(error instanceof BlockedError)) throw error;
  }
  return rows;
}
