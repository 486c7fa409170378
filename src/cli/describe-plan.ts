import type { PlanNode } from '../engine/job.js';
import type { Plan } from '../engine/run.js';
import { describeProblem, table } from './output.js';

export function describePlan({ tree, problems }: Plan): string {
  const sections = [
    table(tree.flatMap((node) => rowsOf(node, '', ''))),
    problems.length > 0 ? ['A request would not get past:', ...problems.map(describeProblem)].join('\n') : '',
  ];
  return sections.filter(Boolean).join('\n\n');
}

function rowsOf({ label, why, counts, children }: PlanNode, branch: string, trunk: string): string[][] {
  const actions = Object.entries(counts).map(([action, count]) => `${action} ${count.toLocaleString('en')}`);
  const below = children.flatMap((child, at) =>
    at === children.length - 1
      ? rowsOf(child, `${trunk}└─ `, `${trunk}   `)
      : rowsOf(child, `${trunk}├─ `, `${trunk}│  `),
  );
  return [[branch + label, actions.join(', '), why ?? ''], ...below];
}
