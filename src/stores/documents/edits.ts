import type { Replacement, TableConfig } from '../../map/table-schema.js';
import { EVERY, parsePath, type Step } from '../json-path.js';
import { removePaths } from '../replacement-values.js';
import type { Change, Match } from '../rows.js';
import type { Codec, Edit } from './backend.js';
import { invent } from './invent.js';
import { agree, Matcher, namesOf, type Witness } from './matcher.js';
import { EXACT, fieldOf } from './reading.js';
import { Leaf, leavesOf, locate, type Path, type Spot, type Tree } from './tree.js';

/** Turns one Change into the fewest edits of each document, so that all else in it stays as it was. */
export class Editor {
  private readonly relink?: { match: Match; matcher: Matcher; replacement: Replacement };
  private readonly othersLinks: Set<string>;

  constructor(
    private readonly change: Change,
    private readonly matcher: Matcher,
    private readonly codec: Codec,
    table: TableConfig | undefined,
  ) {
    const match = change.unlink ?? change.relink?.match;
    const replacement = change.relink ? { value: change.relink.value } : null;
    this.relink = match && { match, matcher: new Matcher([match]), replacement };
    this.othersLinks = new Set(
      [...(table?.mentions ?? []), ...(table?.sharedBy ?? [])].flatMap(({ column }) => column),
    );
  }

  edits(document: Tree, witnesses: Witness[]): Edit[] {
    // In someone else's document, only the elements of an array that name the subject are the subject's.
    const mentions = witnesses.map((witness) =>
      witness.filter(({ match }) => match.columns.some((column) => this.othersLinks.has(column))),
    );
    const isTheirs = (spot: Spot): boolean => mentions.some((mention) => agree(mention, [spot]));
    const replaced = Object.entries(this.change.set).flatMap(([column, replacement]) => {
      const spots = locate(document, fieldOf(column).split('.'));
      if (column.startsWith(EXACT)) return this.restore(spots, replacement);
      const link = mentions.flat().find(({ match }) => match.columns.join() === column && !match.path)?.match;
      return spots
        .filter(isTheirs)
        .flatMap((spot) =>
          link && Array.isArray(spot.node)
            ? this.replaceElements(spot, (leaf) => this.matcher.accepts(link, leaf), replacement)
            : this.replace(spot, replacement),
        );
    });
    return withoutOverlaps([...replaced, ...this.relinked(document, witnesses)]);
  }

  private relinked(document: Tree, witnesses: Witness[]): Edit[] {
    if (!this.relink) return [];
    const { match, matcher, replacement } = this.relink;
    return locate(document, namesOf(match, match.columns[0] ?? ''))
      .filter((spot) => witnesses.some((witness) => agree(witness, [spot])))
      .flatMap((spot) => this.replaceElements(spot, (leaf) => matcher.accepts(match, leaf), replacement));
  }

  /** An element that would become null leaves its array. */
  private replaceElements({ path, node }: Spot, chosen: (leaf: Leaf) => boolean, replacement: Replacement): Edit[] {
    if (!Array.isArray(node))
      return node instanceof Leaf && chosen(node) ? this.replace({ path, node }, replacement) : [];
    const leaves = node.filter((element) => element instanceof Leaf).filter(chosen);
    // Arrays within this one have their turn on the next pass, as a pull moves them.
    if (replacement === null && leaves.length > 0) return [{ kind: 'pull', path, leaves }];
    return node.flatMap((element, at) =>
      this.replaceElements({ path: [...path, at], node: element }, chosen, replacement),
    );
  }

  private replace({ path, node, barred }: Spot, replacement: Replacement): Edit[] {
    if (barred) return [];
    const set = (value: unknown): Edit[] => [{ kind: 'set', path, value }];
    const [like] = leavesOf(node);
    const needsValue = replacement === null || replacement === 'random' || replacement === 'email';
    if (needsValue && (node === undefined || node === null)) return [];
    if (replacement === null) return set(null);
    if (typeof replacement === 'string') return set(invent(replacement, like, this.codec));
    if ('remove' in replacement && node instanceof Leaf && node.kind === 'text') {
      return set(removePaths(node.text, replacement.remove));
    }
    if ('remove' in replacement) return replacement.remove.flatMap((at) => removals(node, parsePath(at) ?? [], path));
    const { value } = replacement;
    return set(typeof value === 'string' ? this.codec.typed(value, like) : value);
  }

  /** Puts back what `preserveAt` read. */
  private restore(spots: Spot[], saved: Replacement): Edit[] {
    const text = typeof saved === 'object' && saved && 'value' in saved ? saved.value : null;
    const values: (string | null)[] = typeof text === 'string' ? JSON.parse(text) : [];
    return spots.flatMap(({ path, node, barred }, at): Edit[] => {
      const value = values[at];
      if (typeof value === 'string') return barred ? [] : [{ kind: 'set', path, value: this.codec.restore(value) }];
      return node === undefined ? [] : [{ kind: 'unset', path }];
    });
  }
}

export function preserveAt(document: Tree, field: string, codec: Codec): string | null {
  const values = locate(document, field.split('.')).map(({ node }) =>
    node === undefined ? null : codec.preserve(node),
  );
  return values.some((value) => value !== null) ? JSON.stringify(values) : null;
}

function removals(node: Tree | undefined, [step, ...rest]: Step[], path: Path): Edit[] {
  if (node === undefined) return [];
  if (step === undefined) return [{ kind: 'unset', path }];
  if (Array.isArray(node)) {
    if (step === EVERY && rest.length === 0) return node.length > 0 ? [{ kind: 'set', path, value: [] }] : [];
    return node.flatMap((element, at) => removals(element, step === EVERY ? rest : [step, ...rest], [...path, at]));
  }
  if (step === EVERY) return removals(node, rest, path);
  return node instanceof Map ? removals(node.get(step), rest, [...path, step]) : [];
}

/** An edit of a whole object or array makes those within it pointless, and a server would refuse both together. */
function withoutOverlaps(edits: Edit[]): Edit[] {
  const kept = new Map<string, Edit>();
  for (const edit of edits.toSorted((left, right) => left.path.length - right.path.length)) {
    const covered = edit.path.some((_, at) => kept.has(JSON.stringify(edit.path.slice(0, at + 1))));
    if (!covered) kept.set(JSON.stringify(edit.path), edit);
  }
  return [...kept.values()];
}
