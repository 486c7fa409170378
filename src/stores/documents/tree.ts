/** A document, in one form for every store. */

export type Tree = Leaf | null | Tree[] | Map<string, Tree>;
/** Names of members and positions in arrays. */
export type Path = (string | number)[];

export type LeafKind =
  'text' | 'number' | 'boolean' | 'timestamp' | 'objectId' | 'uuid' | 'binary' | 'compound' | 'other';

export class Leaf {
  constructor(
    readonly kind: LeafKind,
    /** Canonical, as in values.ts. */
    readonly text: string,
    /** The store's own value. */
    readonly native: unknown,
  ) {}

  /** Every text that means this very value. */
  get spellings(): string[] {
    const { kind, text } = this;
    if (kind === 'objectId') return [text, text.toUpperCase()];
    if (kind === 'uuid') return [text, text.toUpperCase(), `\\x${text.replaceAll('-', '')}`];
    return kind === 'number' && /^-?\d+\.\d*0$/.test(text) ? [text, text.replace(/\.?0+$/, '')] : [text];
  }
}

/** A place in a document. It has no `node` when the field is missing. */
export interface Spot {
  path: Path;
  node?: Tree;
  /** Something other than an object is in the way, so the field cannot be made. */
  barred?: boolean;
}

/** Every place that a dotted name stands for. An array on the way is entered, however deeply it is nested. */
export function locate(node: Tree, names: readonly string[], path: Path = []): Spot[] {
  const [first, ...rest] = names;
  if (first === undefined) return [{ path, node }];
  let spots: Spot[] = [];
  if (node instanceof Map) {
    // A member's own name may have dots: a search index reads { "a.b": 1 } as { a: { b: 1 } }.
    spots = names.flatMap((_, at) => {
      const member = names.slice(0, at + 1).join('.');
      const child = node.get(member);
      return child === undefined ? [] : locate(child, names.slice(at + 1), [...path, member]);
    });
    if (spots.length > 1) spots = withoutGhosts(spots);
  } else if (Array.isArray(node)) {
    const element = /^\d+$/.test(first) ? node[Number(first)] : undefined;
    spots =
      element === undefined
        ? node.flatMap((child, at) => locate(child, names, [...path, at]))
        : locate(element, rest, [...path, Number(first)]);
  }
  return spots.length > 0 ? spots : [{ path: [...path, ...names], barred: !(node instanceof Map) }];
}

/** A field that is present under one spelling of its name is not also missing under another. */
function withoutGhosts(spots: Spot[]): Spot[] {
  const real = spots.filter((spot) => spot.node !== undefined || isInArray(spot));
  return real.length > 0 ? real : spots.slice(0, 1);
}

export function isInArray({ path }: Spot): boolean {
  return path.some((step) => typeof step === 'number');
}

/** False when the two are in different elements of one array. */
export function together(left: Spot, right: Spot): boolean {
  const fork = left.path.findIndex((step, at) => step !== right.path[at]);
  return typeof left.path[fork] !== 'number' || typeof right.path[fork] !== 'number';
}

/** The value itself, or the values in an array and in the arrays within it. */
export function leavesOf(node: Tree | undefined): Leaf[] {
  return elementsOf(node).filter((element) => element instanceof Leaf);
}

export function hasField(document: Tree, field: string): boolean {
  return locate(document, field.split('.')).some(({ node }) => node !== undefined);
}

/** The elements of an array and of the arrays within it, or else the value itself. */
export function elementsOf(node: Tree | undefined): Tree[] {
  return Array.isArray(node) ? node.flatMap(elementsOf) : node ? [node] : [];
}

/** The names of the members of the objects that these documents have at one place. */
export function membersAt(documents: Tree[], names: string[]): string[] {
  const nodes = documents.flatMap((document) => locate(document, names).flatMap(({ node }) => elementsOf(node)));
  return [...new Set(nodes.flatMap((node) => (node instanceof Map ? [...node.keys()] : [])))];
}

export function jsonOf(node: Tree): string {
  if (node === null) return 'null';
  if (Array.isArray(node)) return `[${node.map(jsonOf).join(',')}]`;
  if (node instanceof Map) {
    return `{${[...node].map(([name, child]) => `${JSON.stringify(name)}:${jsonOf(child)}`).join(',')}}`;
  }
  return node.kind === 'number' || node.kind === 'boolean' ? node.text : JSON.stringify(node.text);
}

/** True when a value or a member's name anywhere in the document passes. */
export function someText(node: Tree, test: (text: string) => boolean): boolean {
  if (node instanceof Map) return [...node].some(([name, child]) => test(name) || someText(child, test));
  if (Array.isArray(node)) return node.some((child) => someText(child, test));
  return node !== null && test(node.text);
}
