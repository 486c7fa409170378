import type { Table } from '../../stores/schema.js';
import { type Edge, isNested } from './edge.js';
import { judgeIdentifier } from './judge-identifier.js';
import { isBelonging, isNamedAfter, judgePartLink } from './judge-part.js';
import { companionsOf, judgePersonLink } from './judge-person.js';
import type { Survey } from './survey.js';
import { owned, restricted, staying, type Verdict } from './verdict.js';
import { startsWith, tableWords } from './words.js';

/** What the map has settled already. All of it is empty for a first draft. */
export interface Settled {
  /** Tables that the map names. A draft never makes more of their rows go. */
  decided(table: Table): boolean;
  /** Tables that lose rows, and of those, the ones that are reached only through `owns`. */
  reached: Table[];
  belongings: Table[];
  /** The map has this link, or its author has turned it down. */
  covers(edge: Edge): boolean;
}

export interface Decisions {
  verdicts: Verdict[];
  reached: Set<Table>;
}

/** Walks outward from the subjects, and decides each link that points at rows which would go. */
export function decide(survey: Survey, settled: Settled): Decisions {
  const reached = new Set([...survey.subjects, ...settled.reached]);
  const belongings = new Set(settled.belongings);
  const verdicts: Verdict[] = [];
  const judged = new Set<Edge>();
  const isOpen = (edge: Edge): boolean => !judged.has(edge) && !settled.covers(edge);
  const record = (verdict: Verdict, edge: Edge): void => {
    const safe = cautious(verdict, settled);
    verdicts.push(safe);
    judged.add(edge);
    if (safe.kind === 'ownedBy' || safe.kind === 'sharedBy') reached.add(edge.from);
  };

  const walkDown = (): void => {
    for (const table of reached) {
      for (const edge of belongings.has(table) ? [] : survey.to(table).filter(isOpen)) {
        for (const verdict of judge(edge, survey)) record(verdict, edge);
      }
    }
  };

  // Ownership runs downward first, so that `owns` is used only for tables which nothing else reaches.
  walkDown();
  for (const edge of [...reached].flatMap((table) => survey.from(table))) {
    if (reached.has(edge.to) || settled.decided(edge.to) || !isOpen(edge) || !isBelonging(edge, survey)) continue;
    belongings.add(edge.to);
  }
  for (const table of belongings) {
    for (const edge of survey.to(table).filter(isOpen)) {
      const verdict = judgeUseOfBelonging(edge, survey, reached);
      if (verdict) record(verdict, edge);
    }
  }
  // Parts of a belonging may have parts of their own.
  walkDown();
  return { verdicts, reached: new Set([...reached, ...belongings]) };
}

function judge(edge: Edge, survey: Survey): Verdict[] {
  if (edge.identifier) return judgeIdentifier(edge, survey);
  if (!survey.isPerson(edge.to)) return [judgePartLink(edge, survey)];
  const verdict = judgePersonLink(edge, survey);
  const namesThem = verdict.kind === 'mentions' && !isNested(edge) && edge.from !== edge.to;
  return [namesThem ? { ...verdict, set: companionsOf(edge) } : verdict];
}

function judgeUseOfBelonging(edge: Edge, survey: Survey, reached: Set<Table>): Verdict | undefined {
  const { from, to } = edge;
  if (reached.has(from) && isBelonging(edge, survey))
    return { edge, kind: 'owns', reason: 'theirs, unless someone else points at it too' };
  const sameFamily = tableWords(to).length > 2 && startsWith(tableWords(from), tableWords(to).slice(0, -1));
  if ((isNamedAfter(edge) || sameFamily) && survey.plainLinks(from).length === 1)
    return owned(edge, `named as a part of ${to.name}`);
  // A foreign key protects the row by itself. Without one, only a link in the map shows that the row is shared.
  if (edge.foreignKey) return undefined;
  if (reached.has(from)) return restricted(edge, 'unsure: the row may only use it');
  return { edge, kind: 'owns', reason: 'keeps the row that this one points at from going with someone else' };
}

function cautious(verdict: Verdict, settled: Settled): Verdict {
  const { edge, kind } = verdict;
  if (kind === 'owns' || kind === 'restricts') return verdict;
  if (edge.doubt) return restricted(edge, `unsure: ${edge.doubt}`);
  if (kind === 'mentions' || !settled.decided(edge.from)) return verdict;
  const reason = `new in a table that you had decided; it looks like ${kind}`;
  return edge.foreignKey?.onDelete === 'set null' ? staying(edge, reason) : restricted(edge, reason);
}
