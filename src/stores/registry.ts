import { kinds as backup } from './backup/kinds.js';
import { kinds as cloud } from './cloud/kinds.js';
import { kinds as documents } from './documents/kinds.js';
import { kinds as keys } from './keys/kinds.js';
import { kinds as objects } from './objects/kinds.js';
import { kinds as processors } from './processors/kinds.js';
import { kinds as redis } from './redis/kinds.js';
import { kinds as service } from './service/kinds.js';
import { kinds as sql } from './sql/kinds.js';
import type { StoreKind } from './store.js';

export const storeKinds: StoreKind[] = [
  sql,
  documents,
  objects,
  redis,
  backup,
  keys,
  service,
  processors,
  cloud,
].flat();

export function kindOf(type: string): StoreKind {
  const kind = storeKinds.find(({ schema }) => schema.shape.type.value === type);
  if (!kind) throw new RangeError('No such type of store');
  return kind;
}
