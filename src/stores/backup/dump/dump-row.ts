import { Fields } from '../../../dump/fields.js';
import { decodeValue, encodeValue } from '../../../dump/literals.js';
import type { Value } from '../../rows.js';
import type { Layout } from './tables.js';

const fields = new Fields();

/** One row's bytes. A value is decoded when it is first asked for. */
export class DumpRow {
  private readonly bounds: Int32Array;
  private readonly values: (Value | undefined)[] = [];

  /** `place` and `length` are those of the original row, also once `bytes` have been changed. */
  constructor(
    readonly layout: Layout,
    readonly place: number,
    readonly length: number,
    readonly bytes: Buffer,
  ) {
    const { style, syntax } = layout.run.head;
    if (style === 'copy') fields.scanLine(bytes, 0);
    else fields.scanTuple(bytes, 0, syntax);
    this.bounds = new Int32Array(fields.count * 2);
    for (let at = 0; at < fields.count; at++) {
      this.bounds[at * 2] = fields.starts[at] as number;
      this.bounds[at * 2 + 1] = fields.ends[at] as number;
    }
  }

  value(name: string): Value {
    const { columns, positions, run } = this.layout;
    const at = positions.get(name) ?? -1;
    const column = columns[at];
    if (!column) return null;
    this.values[at] ??= decodeValue(
      this.bytes.toString('latin1', this.bounds[at * 2], this.bounds[at * 2 + 1]),
      run.head,
      column,
    );
    return this.values[at];
  }

  /** The row with these values, and every other byte as it was. */
  with(values: Map<string, Value>): DumpRow {
    const parts: Buffer[] = [];
    let kept = 0;
    for (const [at, column] of this.layout.columns.entries()) {
      // MariaDB dumps a generated column's old value, and works it out again on restoring.
      const value = column.generated && this.value(column.name) !== null ? null : values.get(column.name);
      if (value === undefined) continue;
      parts.push(this.bytes.subarray(kept, this.bounds[at * 2]), encodeValue(value, this.layout.run.head, column));
      kept = this.bounds[at * 2 + 1] as number;
    }
    return new DumpRow(this.layout, this.place, this.length, Buffer.concat([...parts, this.bytes.subarray(kept)]));
  }
}
