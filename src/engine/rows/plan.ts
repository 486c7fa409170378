import { type Graph, type Link, tableId } from '../../map/graph.js';
import type { Job, PlanNode } from '../job.js';
import type { ChunkEntry } from '../selection.js';
import { countName } from './eraser.js';

const VERBS: Record<string, string> = {
  deleted: 'delete',
  anonymized: 'anonymize',
  retained: 'retain',
  unlinked: 'unlink',
};

/** The selection as a tree: each table under the one that led to it. */
export function planRows(job: Job, graph: Graph): PlanNode[] {
  const entries = job.selection.entries();
  const unplaced = new Set(graph.links.filter(({ id }) => entries.some(({ via }) => via === id)));

  const nodeFor = (table: string, why: string, own: ChunkEntry[]): PlanNode => {
    const counts: Record<string, number> = {};
    for (const entry of own) {
      const name = countName(graph, entry);
      counts[VERBS[name] ?? name] = (counts[VERBS[name] ?? name] ?? 0) + entry.count;
    }
    const until = own
      .flatMap(({ due }) => due ?? [])
      .sort()
      .at(-1);
    const basis = graph.tables.get(table)?.config.retain?.basis;
    const leadsOn =
      own.length === 0 || own.some(({ fate }) => fate === 'owned' || fate === 'retained' || fate === 'waiting');
    const below = leadsOn
      ? [...unplaced].filter((link) => (link.kind === 'owns' ? link.from.id : link.to) === table)
      : [];
    for (const link of below) unplaced.delete(link);
    const children = below.map((link) =>
      nodeFor(
        link.kind === 'owns' ? link.to : link.from.id,
        describe(link),
        entries.filter(({ via }) => via === link.id),
      ),
    );
    return { label: table, why: until ? `${why}; kept until ${until.slice(0, 10)}: ${basis}` : why, counts, children };
  };

  const home = job.map.subjects[job.subject.kind];
  const own = entries.filter(({ via }) => !via);
  const why = own.length > 0 ? `the ${job.subject.kind}` : `no ${job.subject.kind} has these identifiers`;
  return [nodeFor(tableId(home?.store ?? '', home?.table ?? ''), why, own)];
}

function describe({ kind, from, columns, path, identifier, to }: Link): string {
  const place = `${columns.join(', ')}${path ? ` ${path}` : ''}`;
  if (kind === 'owns') return `${from.name} owns it, by ${place}`;
  const verb = { ownedBy: 'owned by', mentions: 'mentions', sharedBy: 'shared by', restricts: 'restricts' }[kind];
  return `${verb} ${identifier ? `${identifier.subject}.${identifier.name}` : to.slice(to.indexOf('.') + 1)}, by ${place}`;
}
