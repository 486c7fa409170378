import { replacedValue } from '../replacement-values.js';
import type { Column, ColumnKind } from '../schema.js';
import type { Codec } from './backend.js';
import type { Leaf, LeafKind } from './tree.js';

const KINDS: Partial<Record<LeafKind, ColumnKind>> = { number: 'integer', uuid: 'uuid', binary: 'binary' };
const OBJECT_ID_BYTES = 12;
/** In seconds, this is the year 5138. In milliseconds it is 1973. */
const MILLISECONDS_FROM = 1e11;

/** A made-up value, of the type that the field has in this document. */
export function invent(replacement: 'now' | 'random' | 'email', like: Leaf | undefined, codec: Codec): unknown {
  const now = new Date();
  if (replacement === 'now' && (!like || like.kind === 'timestamp')) return codec.moment(now);
  if (replacement === 'now' && Number(like?.text) >= MILLISECONDS_FROM) return codec.typed(String(now.getTime()), like);
  const isObjectId = like?.kind === 'objectId' && replacement === 'random';
  const shape = isObjectId ? ({ kind: 'binary', maxLength: OBJECT_ID_BYTES } as const) : {};
  const kind = (like && KINDS[like.kind]) ?? 'text';
  const column: Column = { name: '', type: kind, kind, array: false, nullable: true, ...shape };
  const text = replacedValue(column, replacement, '', now) ?? '';
  return codec.typed(isObjectId ? text.slice('\\x'.length) : text, like);
}
