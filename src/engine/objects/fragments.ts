import type { Scope } from './scope.js';

/** Past this many, testing each row against them costs the database more than sending the column. */
const MOST_FRAGMENTS = 40;
/** Among many keys, a fragment is worth its place if it stands for this share of them. */
const LEAST_SHARE = 0.1;

const runsOf = (text: string): string[] => (text.match(/[a-zA-Z\d]+/g) ?? []).map((run) => run.toLowerCase());
const rarity = (run: string): number => run.length + 4 * run.replace(/\D/g, '').length;

/**
 * A few runs of letters and digits, in lower case, of which each key and prefix has one: no encoding changes those, so a
 * row with none names no file of the scope. Undefined when there are no such few.
 */
export async function fragmentsOf(scope: Scope, size: number): Promise<string[] | undefined> {
  const fragments: string[] = [];
  for (const list of [scope.keys, scope.prefixes]) {
    for await (const texts of list.read()) {
      const least = size <= MOST_FRAGMENTS ? 1 : texts.length * LEAST_SHARE;
      let counts: Map<string, number> | undefined;
      for (const text of texts) {
        const runs = runsOf(text);
        if (runs.some((run) => fragments.includes(run))) continue;
        counts ??= countRuns(texts);
        const common = runs.filter((run) => (counts?.get(run) ?? 0) >= least);
        const [rarest] = (common.length > 0 ? common : runs).sort((left, right) => rarity(right) - rarity(left));
        if (!rarest || fragments.push(rarest) > MOST_FRAGMENTS) return undefined;
      }
    }
  }
  return fragments;
}

function countRuns(texts: string[]): Map<string, number> {
  const counts = new Map<string, number>();
  for (const text of texts) for (const run of new Set(runsOf(text))) counts.set(run, (counts.get(run) ?? 0) + 1);
  return counts;
}
