import type { Row } from '../stores/rows.js';

/** Rows as the notebook keeps them. Parsing thousands of tiny JSON arrays was a quarter of a large erasure's work. */
export type PackedRows = Row[] | { width: number; cells: string };

export function pack(rows: Row[]): PackedRows {
  const width = rows[0]?.length ?? 0;
  const cells: string[] = [];
  for (const row of rows) {
    for (const value of row) {
      if (value === null || value.includes(',')) return rows;
      cells.push(value);
    }
  }
  return width > 0 ? { width, cells: cells.join() } : rows;
}

export function unpack(packed: PackedRows): Row[] {
  if (Array.isArray(packed)) return packed;
  const cells = packed.cells.split(',');
  const rows: Row[] = [];
  for (let at = 0; at < cells.length; at += packed.width) rows.push(cells.slice(at, at + packed.width));
  return rows;
}
