import { linkTarget, subjectsIn, tableId } from '../graph.js';
import { referencesInStores, resolveReference } from '../references.js';
import { type ErasureMap, rowsConfigOf } from '../schema.js';
import { LINK_KINDS, type LinkKind, type TableConfig } from '../table-schema.js';

export interface DiagramNode {
  /** `store.table`, or the name of a store that has no tables. */
  id: string;
  store: string;
  table?: string;
  /** What happens to the subject's rows. `keep`: the table only has links. */
  action?: 'delete' | 'anonymize' | 'retain' | 'keep';
  /** The kinds of subject whose table this is. */
  subjects: string[];
}

/** `from` holds the link. `uses`: a store's template or `send` takes values from `to`. */
export interface DiagramEdge {
  from: string;
  to: string;
  kind: LinkKind | 'files' | 'uses';
  columns: string[];
}

export interface Diagram {
  stores: { name: string; type: string }[];
  nodes: DiagramNode[];
  edges: DiagramEdge[];
}

/** The map as plain data. It needs no store, and holds no address or secret. */
export function diagramOf(map: ErasureMap): Diagram {
  const stores = Object.values(map.stores).map(({ name, type }) => ({ name, type }));
  const nodes: DiagramNode[] = [];
  const edges: DiagramEdge[] = [];
  for (const { name: store } of stores) {
    const tables = rowsConfigOf(map, store)?.tables;
    if (!tables) nodes.push({ id: store, store, subjects: [] });
    for (const [table, config] of Object.entries(tables ?? {})) {
      const from = tableId(store, table);
      nodes.push({ id: from, store, table, action: actionOf(config), subjects: subjectsIn(map, from) });
      for (const kind of LINK_KINDS) {
        for (const link of config[kind])
          edges.push({ from, to: linkTarget(map, store, link).to, kind, columns: [link.column].flat() });
      }
      for (const file of config.files) edges.push({ from, to: file.store, kind: 'files', columns: [file.column] });
    }
  }
  for (const { path, references } of referencesInStores(map)) {
    for (const reference of references.flatMap((text) => resolveReference(map, text) ?? []))
      edges.push({ from: String(path[1]), to: reference.table, kind: 'uses', columns: [reference.column] });
  }
  return { stores, nodes, edges: [...new Map(edges.map((edge) => [JSON.stringify(edge), edge])).values()] };
}

function actionOf({ erase, retain }: TableConfig): DiagramNode['action'] {
  return retain ? 'retain' : (erase ?? 'keep');
}

const ARROWS: Record<DiagramEdge['kind'], string> = {
  ownedBy: '==>',
  owns: '==>',
  sharedBy: '-->',
  files: '-->',
  mentions: '-.->',
  uses: '-.->',
  restricts: '--x',
};

/** Names are the user's text: every mark that Mermaid, Markdown or HTML might read becomes an entity. */
function escaped(text: string): string {
  return text.replace(/[^\p{L}\p{N} .,_-]|(?<![\p{L}\p{N}])_/gu, (mark) => `#${mark.codePointAt(0)};`);
}

export function toMermaid({ stores, nodes, edges }: Diagram): string {
  const ids = new Map(nodes.map(({ id }, at) => [id, `n${at}`]));
  const lines = stores.flatMap(({ name, type }, at) => {
    const title = `${escaped(name)}<br/>${escaped(type)}`;
    const own = nodes.filter(({ store }) => store === name);
    if (own[0] && own[0].table === undefined) return [`${ids.get(name)}[("${title}")]`];
    const tables = own.map(({ id, table = '', action, subjects }) => {
      const label = `"${escaped(table)}<br/>${action}"`;
      return `  ${ids.get(id)}${subjects.length > 0 ? `([${label}])` : `[${label}]`}`;
    });
    return [`subgraph s${at}["${escaped(name)}"]`, ...tables, 'end'];
  });
  for (const { from, to, kind, columns } of edges)
    lines.push(`${ids.get(from)} ${ARROWS[kind]}|"${kind}: ${escaped(columns.join(', '))}"| ${ids.get(to)}`);
  return ['flowchart RL', ...lines.map((line) => `  ${line}`)].join('\n');
}
