import { LIST_LIMITS, overLimit } from '../limits.js';
import { type Cell, isFilled, type TableRow } from '../table.js';
import { NOT_A_VALUE, REFORMATTED, ROUNDED, TOTAL } from '../values.js';
import { type Archive, damaged, type XmlVisitor } from './archive.js';
import type { NumberFormat } from './number-formats.js';
import { RichText, unescaped } from './shared-texts.js';

export interface Lookups {
  sharedText(index: number): string;
  formats: NumberFormat[];
}

interface Stored {
  type: string;
  style: number;
  /** The cell's `v`, and its `f` where it has a formula. */
  v: string;
  f?: string;
}

/** A spreadsheet keeps no more digits of a number than these. */
const FIRST_INEXACT = 1e15;

export async function* sheetRows(archive: Archive, part: string, lookups: Lookups): AsyncGenerator<TableRow> {
  const ready: TableRow[] = [];
  const rich = new RichText();
  let current: TableRow = { row: 0, cells: [] };
  let stored: Stored = { type: 'n', style: 0, v: '' };
  let inside: 'v' | 'f' | undefined;
  let column = -1;
  let rowsSeen = 0;
  const visitor: XmlVisitor = {
    open(name, { r, t = 'n', s = '0', hidden }) {
      rich.mark(name, true);
      if (name === 'row') {
        if (++rowsSeen > LIST_LIMITS.lines) throw overLimit(`has over ${LIST_LIMITS.lines} lines`);
        current = { row: Number(r) || current.row + 1, cells: [], hidden: hidden === '1' || hidden === 'true' };
        column = -1;
      } else if (name === 'c') {
        column = r ? columnOf(r) : column + 1;
        if (column < 0 || column >= LIST_LIMITS.columns) throw damaged();
        stored = { type: t, style: Number(s), v: '' };
      } else if (name === 'v' || name === 'f') {
        inside = name;
        stored[name] = '';
      }
    },
    text(text) {
      if (inside) stored[inside] = (stored[inside] + text).slice(0, LIST_LIMITS.valueLength * 4);
      else rich.add(text);
    },
    close(name) {
      rich.mark(name, false);
      inside = undefined;
      if (name === 'c') {
        const cell = cellOf(stored, rich.take(), lookups);
        if (isFilled(cell)) current.cells[column] = cell;
      } else if (name === 'row' && current.cells.length > 0) ready.push(current);
    },
  };
  for await (const _ of archive.scan(part, visitor, LIST_LIMITS.sheetBytes)) yield* ready.splice(0);
}

function columnOf(reference: string): number {
  const letters = /^[A-Z]*/.exec(reference.toUpperCase())?.[0] ?? '';
  return [...letters].reduce((sum, letter) => sum * 26 + letter.charCodeAt(0) - 64, 0) - 1;
}

function cellOf({ type, style, v, f }: Stored, inline: string, { sharedText, formats }: Lookups): Cell | undefined {
  if (type === 'inlineStr') return { text: inline, type: 'text' };
  if (type === 'str') return { text: unescaped(v), type: 'text' };
  if (v.trim() === '') return f === undefined ? undefined : { text: '', type: 'text', fault: NOT_A_VALUE };
  if (type === 's') return { text: sharedText(Number(v)), type: 'text' };
  if (type !== 'n') return { text: v, type: 'text', fault: type === 'd' ? REFORMATTED : NOT_A_VALUE };
  if (f && /^(SUBTOTAL|SUM|COUNT[A-Z]*)\(/i.test(f)) return { text: v, type: 'number', fault: TOTAL };
  return numberCell(Number(v), formats[style]);
}

function numberCell(number: number, format?: NumberFormat): Cell {
  const cell: Cell = { text: String(number), type: 'number' };
  // A number that came in as 1.23457E+11 keeps that format, and has zeros for the digits that it lost.
  const rounded = Math.abs(number) >= FIRST_INEXACT || (format?.kind === 'scientific' && number % 10 === 0);
  if (rounded) return { ...cell, fault: ROUNDED };
  const showsMore = format?.kind === 'padded' && format.digits > cell.text.length;
  return !Number.isInteger(number) || format?.kind === 'date' || showsMore ? { ...cell, fault: REFORMATTED } : cell;
}
