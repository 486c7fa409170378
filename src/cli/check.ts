import { countOf } from '../count-of.js';
import { type CheckReport, checkMap } from '../map/check/check-map.js';
import { diagramOf, toMermaid } from '../map/check/diagram.js';
import { loadMap } from '../map/load.js';
import { OpenStores } from '../stores/open-stores.js';
import { checkServices } from './check-services.js';
import { EXIT } from './exit.js';
import type { GlobalOptions } from './options.js';
import { describeProblem, note, print, printJson } from './output.js';

export interface CheckOptions {
  graph?: boolean;
}

export async function check(options: CheckOptions & GlobalOptions): Promise<void> {
  const map = await loadMap(options.map);
  const stores = new OpenStores(map);
  const reports = await Promise.all([checkMap(map, stores), checkServices(map)]);
  const report = {
    problems: reports.flatMap(({ problems }) => problems),
    warnings: reports.flatMap(({ warnings }) => warnings),
  };
  const graph = options.graph ? diagramOf(map) : undefined;
  if (options.json) printJson({ ...report, graph, mermaid: graph && toMermaid(graph) });
  else if (graph) {
    print(toMermaid(graph));
    note(describe(report));
  } else print(describe(report));
  if (report.problems.length > 0) process.exitCode = EXIT.failure;
  // A store that never answered may never close either.
  else await stores.close();
}

function describe({ problems, warnings }: CheckReport): string {
  const count = (list: unknown[], noun: string): string =>
    list.length > 0 ? countOf(list.length, noun) : `no ${noun}s`;
  return [
    ...warnings.map((warning) => `warning: ${describeProblem(warning)}`),
    ...problems.map((problem) => `problem: ${describeProblem(problem)}`),
    `Found ${count(problems, 'problem')} and ${count(warnings, 'warning')}.`,
  ].join('\n\n');
}
