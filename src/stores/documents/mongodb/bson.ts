import { Binary, BSON, DBRef, Decimal128, Double, Int32, Long, ObjectId, UUID } from 'mongodb';
import type { Codec } from '../backend.js';
import { Leaf, type Tree } from '../tree.js';

const INTEGER = /^(0|-?[1-9]\d*)$/;
const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?$/i;
const OBJECT_ID = /^[0-9a-f]{24}$/i;
const DASHED_UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;
const HEX = /^\\x([0-9a-f]{2})*$/i;
const BINARY_SUBTYPES = [0, 1, 2, 3, 5, 128];

const exactText = (value: unknown): string => BSON.EJSON.stringify(value, { relaxed: false });
const isPlain = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;

/** Expects values read with `promoteValues: false`, so that no number has been rounded or has lost its type. */
export function treeOf(value: unknown): Tree {
  if (value === null || value === undefined) return null;
  if (Array.isArray(value)) return value.map(treeOf);
  if (value instanceof DBRef) return treeOf(value.toJSON());
  if (isPlain(value)) return new Map(Object.entries(value).map(([name, child]) => [name, treeOf(child)]));
  return leafOf(value);
}

function leafOf(value: unknown): Leaf {
  if (typeof value === 'string') return new Leaf('text', value, value);
  if (typeof value === 'boolean') return new Leaf('boolean', String(value), value);
  if (value instanceof ObjectId) return new Leaf('objectId', value.toHexString(), value);
  if (value instanceof Date && !Number.isNaN(value.getTime())) return new Leaf('timestamp', value.toISOString(), value);
  if (value instanceof Binary) {
    const isUuid = value.sub_type === Binary.SUBTYPE_UUID && value.length() === 16;
    if (isUuid) return new Leaf('uuid', value.toUUID().toHexString(), value);
    return new Leaf('binary', `\\x${value.toString('hex')}`, value);
  }
  const number = numberText(value);
  return NUMBER.test(number) ? new Leaf('number', number, value) : new Leaf('other', exactText(value), value);
}

function numberText(value: unknown): string {
  // String() would round a large double to its shortest digits, which are another integer's.
  if (value instanceof Double) return String(Number.isInteger(value.value) ? BigInt(value.value) : value.value);
  return value instanceof Int32 || value instanceof Long || value instanceof Decimal128 ? value.toString() : '';
}

function nativeOf(node: Tree): unknown {
  if (!(node instanceof Map)) return Array.isArray(node) ? node.map(nativeOf) : (node?.native ?? null);
  // The members that `documentTree` adds beside a compound `_id` are not the document's own.
  const id = node.get('_id');
  const own = [...node].filter(([name]) => !(id instanceof Leaf && id.kind === 'compound' && name.startsWith('_id.')));
  return Object.fromEntries(own.map(([name, child]) => [name, nativeOf(child)]));
}

/** An `_id` that is an object is a value too, and its text must lead back to it. */
export function documentTree(document: Record<string, unknown>): Tree {
  const tree = treeOf(document);
  if (tree instanceof Map && tree.get('_id') instanceof Map) {
    const id = tree.get('_id') as Map<string, Tree>;
    tree.set('_id', new Leaf('compound', exactText(document._id), document._id));
    for (const [name, child] of id) tree.set(`_id.${name}`, child);
  }
  return tree;
}

/** Every value that reads as this text. None is a pattern or an operator. */
export function valuesSpelled(text: string, field: string): unknown[] {
  const values: unknown[] = [text];
  if (OBJECT_ID.test(text)) values.push(new ObjectId(text));
  if (DASHED_UUID.test(text)) values.push(new UUID(text));
  if (text === 'true' || text === 'false') values.push(text === 'true');
  if (/^\d{4}-\d\d-\d\dT/.test(text) && !Number.isNaN(Date.parse(text))) values.push(new Date(text));
  if (HEX.test(text)) {
    const bytes = Buffer.from(text.slice(2), 'hex');
    const subtypes = bytes.length === 16 ? [...BINARY_SUBTYPES, Binary.SUBTYPE_UUID] : BINARY_SUBTYPES;
    values.push(...subtypes.map((subtype) => new Binary(bytes, subtype)));
  }
  // The server compares numbers of all types by their exact value.
  if (fits(text, 64)) values.push(Long.fromString(text));
  else if (NUMBER.test(text)) values.push(new Double(Number(text)), ...attempt(() => Decimal128.fromString(text)));
  if (field === '_id' && text.startsWith('{')) values.push(...attempt(() => codec.restore(text)).filter(isKey));
  return values;
}

function isKey(value: unknown): boolean {
  return isPlain(value) && !Object.keys(value).some((name) => name.startsWith('$'));
}

function fits(text: string, bits: number): boolean {
  return INTEGER.test(text) && BigInt.asIntN(bits, BigInt(text)) === BigInt(text);
}

function attempt(make: () => unknown): unknown[] {
  try {
    return [make()];
  } catch {
    return [];
  }
}

export const codec: Codec = {
  typed(text, like) {
    if (like?.native instanceof Int32 && fits(text, 32)) return new Int32(Number(text));
    if (like?.native instanceof Double && NUMBER.test(text)) return new Double(Number(text));
    if (like?.kind === 'timestamp' && /^\d{4}-\d\d-\d\d$/.test(text) && Date.parse(text)) return new Date(text);
    return valuesSpelled(text, '').findLast((value) => leafOf(value).kind === like?.kind) ?? text;
  },
  moment: (date) => date,
  preserve: (node) => exactText(nativeOf(node)),
  restore: (text) => BSON.EJSON.parse(text, { relaxed: false }),
};
