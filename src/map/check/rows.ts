import type { Problem } from '../../problem.js';
import type { OpenStores } from '../../stores/open-stores.js';
import type { Graph } from '../graph.js';
import type { ErasureMap } from '../schema.js';
import { absentFields, type Reliance, reliancesOf } from './absent-fields.js';
import { danglingLinks } from './dangling.js';
import { missingPlaceholders, type Placeholder, placeholdersOf } from './placeholders.js';
import { badReplacements } from './replacements.js';
import { hiddenRows } from './rights.js';
import { scopeOf, scopesOf } from './scope.js';
import { uncoveredLinks } from './uncovered.js';
import { undecided } from './undecided.js';

/** What follows from the map and the schemas alone. */
interface Settled {
  problems: Problem[];
  placeholders: Placeholder[];
  reliances: Reliance[];
}

const settled = new WeakMap<Graph, Map<string | undefined, Settled>>();

/**
 * Holds the map against the schemas in the graph. With `subject`, the faults that block are only those which erasing
 * that kind of subject would meet.
 */
export async function checkRows(
  map: ErasureMap,
  graph: Graph,
  stores: OpenStores,
  subject?: string,
): Promise<Problem[]> {
  const bySubject = settled.get(graph) ?? new Map<string | undefined, Settled>();
  const known = bySubject.get(subject) ?? settle(map, graph, subject);
  settled.set(graph, bySubject.set(subject, known));
  return [
    ...known.problems,
    ...distinct(await missingPlaceholders(known.placeholders, stores)),
    ...(await absentFields(known.reliances, stores)),
  ];
}

function settle(map: ErasureMap, graph: Graph, subject?: string): Settled {
  const scopes = subject === undefined ? scopesOf({ map, graph }) : [scopeOf(map, graph, subject)];
  const faults = [uncoveredLinks, danglingLinks, badReplacements, hiddenRows].flatMap((check) => scopes.flatMap(check));
  return {
    problems: distinct([...graph.problems, ...faults, ...undecided(map, graph)]),
    placeholders: scopes.flatMap(placeholdersOf),
    reliances: reliancesOf(map, graph, subject === undefined ? undefined : scopes),
  };
}

/** Several kinds of subject can meet the same fault. */
export function distinct(problems: Problem[]): Problem[] {
  const keyOf = ({ code, store, table, column, message }: Problem): string =>
    JSON.stringify([code, store, table, column, message]);
  return [...new Map(problems.map((problem) => [keyOf(problem), problem])).values()];
}
