import { type EdgeLabel, type GraphLabel, Graph as Layout, layout, type NodeLabel } from '@dagrejs/dagre';
import { type ReactNode, useMemo, useState } from 'react';
import type { MapGraph } from '../../api/schemas/map.js';
import { wordsFor } from '../../reports/wording.js';
import type { Tone } from '../ui/notice.js';
import { Card } from '../ui/page.js';

type Node = MapGraph['nodes'][number];

const BOX = { width: 176, height: 48 };
/** It shrinks this far to fit, and then scrolls. */
const SMALLEST = 0.75;

/** These point away from the subject, and all other links towards it. */
const pointsAway = (kind: string): boolean => kind === 'files' || kind === 'owns';

const ACTIONS: Record<NonNullable<Node['action']> | 'store', [string, Tone]> = {
  delete: ['Deleted', 'bad'],
  anonymize: ['Made anonymous', 'busy'],
  retain: ['Kept for a time', 'warn'],
  keep: ['Only unlinked', 'quiet'],
  store: ['Another system', 'good'],
};

const LINKS = {
  ownedBy: 'belongs to',
  sharedBy: 'is shared by',
  restricts: 'must not be lost with',
  files: 'has files in',
  uses: 'is found through',
};

/** Lays it out from the subject's table, left to right. */
function arrange({ nodes, edges }: MapGraph) {
  const graph = new Layout<GraphLabel, NodeLabel, EdgeLabel>({ multigraph: true });
  graph.setGraph({ rankdir: 'RL', nodesep: 20, ranksep: 56, edgesep: 16, marginx: 4, marginy: 4 });
  for (const { id } of nodes) graph.setNode(id, { ...BOX });
  const drawn = edges
    .filter(({ from, to }) => graph.hasNode(from) && graph.hasNode(to))
    .map((edge, at) => ({
      edge,
      name: String(at),
      ...(pointsAway(edge.kind) ? { v: edge.to, w: edge.from } : { v: edge.from, w: edge.to }),
    }));
  for (const { edge, name, v, w } of drawn)
    graph.setEdge(v, w, { width: wordsFor(LINKS, edge.kind).length * 5.6, height: 12, labelpos: 'c' }, name);
  layout(graph);
  return {
    size: graph.graph(),
    boxes: nodes.map((node) => ({ node, place: graph.node(node.id) })),
    lines: drawn.map(({ edge, name, v, w }) => ({ edge, place: graph.edge(v, w, name) })),
  };
}

function curveThrough(points: { x: number; y: number }[] = []): string {
  const steps = points.map(({ x, y }, at) => {
    const next = points[at + 1];
    if (at === 0 || !next) return `${at === 0 ? 'M' : 'L'}${x} ${y}`;
    return `Q${x} ${y} ${(x + next.x) / 2} ${(y + next.y) / 2}`;
  });
  return steps.join('');
}

export function Graph({ map }: { map: MapGraph }): ReactNode {
  const {
    size: { width = 0, height = 0 },
    boxes,
    lines,
  } = useMemo(() => arrange(map), [map]);
  const [chosen, setChosen] = useState<string>();
  const touches = ({ from, to }: MapGraph['edges'][number]): boolean => from === chosen || to === chosen;
  const typeOf = (store: string): string | undefined => map.stores.find(({ name }) => name === store)?.type;
  const keys = Object.entries(ACTIONS)
    .filter(([action]) => map.nodes.some((node) => (node.action ?? 'store') === action))
    .map(([action, [label, tone]]) => (
      <span key={action} className="key" data-tone={tone}>
        {label}
      </span>
    ));
  return (
    <Card title="Where a person’s data is" aside={keys} flush>
      <div className="graph">
        {/* biome-ignore lint/a11y/noSvgWithoutTitle: it is not an image but a frame for buttons, which have names */}
        <svg viewBox={`0 0 ${width} ${height}`} style={{ maxWidth: width, minWidth: SMALLEST * width }}>
          <marker
            id="arrow"
            viewBox="0 0 8 8"
            refX="8"
            refY="4"
            markerWidth="8"
            markerHeight="8"
            markerUnits="userSpaceOnUse"
            orient="auto"
          >
            <path d="M0 0L8 4L0 8z" className="graph-arrow" />
          </marker>
          {lines.map(({ edge, place }) => (
            <g key={JSON.stringify(edge)} aria-hidden>
              <path
                d={curveThrough(pointsAway(edge.kind) ? place.points?.toReversed() : place.points)}
                className={`graph-edge ${['ownedBy', 'owns'].includes(edge.kind) ? '' : 'loose'} ${touches(edge) ? 'chosen' : ''}`}
                markerEnd="url(#arrow)"
              />
              <text x={place.x} y={(place.y ?? 0) + 4} className="graph-label">
                {wordsFor(LINKS, edge.kind)}
              </text>
            </g>
          ))}
          {boxes.map(({ node: { id, store, table, action, subjects }, place: { x = 0, y = 0 } }) => (
            <foreignObject key={id} x={x - BOX.width / 2} y={y - BOX.height / 2} {...BOX}>
              <button
                type="button"
                className="graph-node"
                title={id}
                data-tone={ACTIONS[action ?? 'store'][1]}
                aria-pressed={id === chosen}
                onClick={() => setChosen(id === chosen ? undefined : id)}
              >
                <strong>
                  {table ?? store} {subjects.length > 0 && <span>(the subject)</span>}
                </strong>
                <span>{action ? `${store} · ${ACTIONS[action][0]}` : typeOf(store)}</span>
              </button>
            </foreignObject>
          ))}
        </svg>
      </div>
      <ul className="pager small" aria-live="polite">
        {map.edges.filter(touches).map((edge) => (
          <li key={JSON.stringify(edge)}>
            <strong>{edge.from}</strong> {wordsFor(LINKS, edge.kind)} <strong>{edge.to}</strong>, by{' '}
            <code>{edge.columns.join(', ')}</code>
          </li>
        ))}
        {!map.edges.some(touches) && (
          <li className="muted">{chosen ? 'It has no links.' : 'Choose a box to read its links.'}</li>
        )}
      </ul>
    </Card>
  );
}
