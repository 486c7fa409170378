import type { Doubt, Match, PartialMatch, ReplayReport } from '../replay/report.js';
import { describeProblem, indent, table } from './output.js';

const DOUBTS: Record<Doubt, string> = {
  other_key: 'under another key',
  reused_key: 'other identifiers differ',
  other_creation: 'created at another time',
  changed_row: 'the rest of the row differs',
  other_rows: 'its other rows are not the ones erased',
  key_only: 'nothing else to go by',
  identifier_only: 'no erased row to compare with',
};

export function describeReplay({ clean, tombstones, erased, returned, partial, problems }: ReplayReport): string {
  const undecided = partial.filter(({ needsDecision }) => needsDecision);
  const completed = erased.filter(({ state }) => state === 'completed');
  const sections = [
    section('Erased again:', completed, (one) => [placeOf(one), one.request]),
    section('Back in the stores:', returned, (one) => [placeOf(one), `erased by ${one.erasedBy}`]),
    section('Partial matches to decide. None was erased:', undecided, partialCells),
    undecided.length > 0 && 'Decide each with: efface replay --erase MATCH, or --keep MATCH',
    section(
      'Partial matches that are not the erased row, and stay (--keep MATCH stops listing one):',
      partial.filter(({ needsDecision }) => !needsDecision),
      partialCells,
    ),
    [...problems, ...erased.flatMap((one) => one.problems)].map(describeProblem).join('\n'),
    tombstones === 0 &&
      'The ledger has no tombstones. If it was restored too, first run: efface tombstones import FILE',
    `The stores are ${clean ? 'clean' : 'NOT clean'}. Tombstones checked: ${tombstones}`,
  ];
  return sections.filter(Boolean).join('\n\n');
}

function section<Item>(title: string, items: Item[], cells: (item: Item) => string[]): string | false {
  return items.length > 0 && `${title}\n${indent(table(items.map(cells)))}`;
}

function partialCells(match: PartialMatch): string[] {
  const same = `same ${match.matched.join(', ') || 'key'}`;
  return [match.id, placeOf(match), `${same}; ${DOUBTS[match.doubt]}`, `erased by ${match.erasedBy}`];
}

function placeOf({ store, table, key }: Match): string {
  return [`${store}.${table}`, ...Object.entries(key).map(([column, value]) => `${column}=${value}`)].join(' ');
}
