import { parsePath } from '../json-path.js';
import type { Filter, Match, Row, Value } from '../rows.js';
import { foldEmail } from '../values.js';
import { textOf, valueAt } from './reading.js';
import { type Leaf, leavesOf, locate, type Spot, type Tree, together } from './tree.js';

/** The places in a document that make a filter true of it, and the Match that each one serves. */
export type Witness = (Spot & { match: Match })[];

/** The names that lead to a column of a Match. Arrays are entered wherever they are met, so `[*]` adds nothing. */
export function namesOf(match: Match, column: string): string[] {
  const steps = match.path === undefined ? [] : (parsePath(match.path) ?? []);
  return [...column.split('.'), ...steps.filter((step) => typeof step === 'string')];
}

/**
 * Decides whether a document matches. A server's query only narrows the search: collations, analysers and rounding
 * make it say yes too often.
 */
export class Matcher {
  private readonly wanted = new Map<Match, Set<string>>();

  constructor(private readonly filter: Filter) {
    for (const match of filter) this.wanted.set(match, new Set(match.values.map((row) => JSON.stringify(row))));
  }

  /** None when it does not match. Fields under one array must all hold in the same element. */
  witnesses(document: Tree): Witness[] {
    let found: Witness[] = [[]];
    for (const match of this.filter) {
      if (found.length === 0) break;
      const own = this.witnessesOf(match, document);
      found = found.flatMap((earlier) =>
        own.filter((next) => agree(earlier, next)).map((next) => [...earlier, ...next]),
      );
    }
    return found;
  }

  /** For a Match of one column. */
  accepts(match: Match, leaf: Leaf): boolean {
    return textsOf(match, leaf).some((text) => this.wanted.get(match)?.has(JSON.stringify([text])));
  }

  private witnessesOf(match: Match, document: Tree): Witness[] {
    const isWanted = (row: Row): boolean => this.wanted.get(match)?.has(JSON.stringify(row)) ?? false;
    if (match.whole) {
      const rows = [false, true].map((asArray) =>
        match.columns.map((name) => textOf(valueAt(document, name), asArray)),
      );
      return rows.some(isWanted) ? [[]] : [];
    }
    let partial: { witness: Witness; row: Row }[] = [{ witness: [], row: [] }];
    for (const column of match.columns) {
      const spots = locate(document, namesOf(match, column));
      partial = partial.flatMap(({ witness, row }) =>
        spots
          .filter((spot) => agree(witness, [spot]))
          .flatMap((spot) =>
            valuesIn(match, spot).map((value) => ({ witness: [...witness, { ...spot, match }], row: [...row, value] })),
          ),
      );
    }
    return partial.filter(({ row }) => isWanted(row)).map(({ witness }) => witness);
  }
}

export function agree(left: Spot[], right: Spot[]): boolean {
  return left.every((one) => right.every((other) => together(one, other)));
}

function valuesIn(match: Match, { node }: Spot): Value[] {
  return node === undefined || node === null ? [null] : leavesOf(node).flatMap((leaf) => textsOf(match, leaf));
}

function textsOf(match: Match, leaf: Leaf): string[] {
  if (leaf.kind === 'other') return [];
  return match.email ? [foldEmail(leaf.text)] : leaf.spellings;
}

/**
 * Pieces that every spelling of a folded email holds in order, in some letter case. Servers disagree on the case of
 * letters outside ASCII, so those are left out, with the i that İ folds to.
 */
export function asciiPieces(email: string): string[] {
  return email.split(/i?[^\x20-\x7e]+/).filter(Boolean);
}
