import type { Row } from '../stores/rows.js';

/** Rows as the notebook keeps them. Parsing thousands of tiny JSON arrays was a quarter of a large erasure's work. */
export type PackedRows = Row[] | { width: number; cells: string };

export function pack(rows: Row[]): PackedRows {
  const width = rows[0]?.length ?? 0;
  const isPlain = (row: Row): boolean => row.every((value) => value !== null && !value.includes(','));
  return width > 0 && rows.every(isPlain) ? { width, cells: rows.join() } : rows;
}

export function unpack(packed: PackedRows): Row[] {
  if (Array.isArray(packed)) return packed;
  const cells = packed.cells.split(',');
  const rows: Row[] = [];
  for (let at = 0; at < cells.length; at += packed.width) rows.push(cells.slice(at, at + packed.width));
  return rows;
}
