import { UsageError } from '../../errors.js';
import type { Draft } from './draft.js';
import type { Subject } from './edge.js';
import { type ExistingMap, type MapOutline, outlineOf } from './existing-map.js';
import type { Memory } from './memory.js';
import { comment, type Entry, linesOf } from './outline.js';
import { addEntries, removeItem, SharedNodeError } from './splice.js';

export interface Additions {
  store: string;
  /** For a store that the map does not have yet. */
  connection?: { type: string; variable: string };
  subjects: Subject[];
  draft: Draft;
  memory: Memory;
  /** Comments for the top of a new map. */
  credits: string[];
}

const HEADER = [
  'Drafted by efface init. Each link is a guess, with its reason beside it: read them all.',
  'ownedBy: the row goes too. mentions: it stays, without the link. restricts: the request stops for you to decide.',
  'Then run efface check, and try it with efface plan.',
];

const POLICY: Entry = {
  key: 'policy',
  children: [
    { key: 'regulation', value: 'gdpr', beside: 'or ccpa, pipa, lgpd' },
    { key: 'grace', raw: '14d', value: '14d', beside: 'how long a request can be cancelled' },
  ],
};

function entriesOf({ store, connection, subjects, draft }: Additions): Entry[] {
  const section = (key: string, children: Entry[]): Entry[] => (children.length > 0 ? [{ key, children }] : []);
  const kinds = subjects.map(({ kind, table, identifiers }) => ({
    key: kind,
    children: Object.entries({ store, table: table.name, identifiers }).map(([key, value]) => ({ key, value })),
  }));
  const url = `\${${connection?.variable}}`;
  const address = connection
    ? [
        { key: 'type', value: connection.type },
        { key: 'url', value: url, raw: url },
      ]
    : [];
  const contents = [...address, ...section('tables', draft.tables), ...section('impersonal', draft.impersonal)];
  return [...section('subjects', kinds), ...section('stores', section(store, contents))];
}

function untiedRemarks({ store, draft, memory }: Additions): string {
  const fresh = draft.untied.filter(({ table }) => !memory.has(table));
  for (const { table } of fresh) memory.add(table);
  if (fresh.length === 0) return '';
  const lines = [
    `Left undecided in ${store}, so efface check fails: no link to a subject was found. Link each, or list it as impersonal.`,
    ...fresh.map(({ table, why }) => `  ${table}: ${why}`),
  ];
  return `\n${lines.map(comment).join('\n')}\n`;
}

export function newMapText(additions: Additions): string {
  const sections = [
    { key: 'version', value: 1, above: [...HEADER, ...additions.credits] },
    POLICY,
    ...entriesOf(additions),
  ];
  const text = `${sections.map((section) => linesOf(section).join('\n')).join('\n\n')}\n`;
  return additions.memory.writtenInto(text + untiedRemarks(additions));
}

/** The same text when there is nothing to add. */
export function extendedMapText({ text, outline }: ExistingMap, additions: Additions): string {
  const entries = entriesOf(additions);
  const remarks = untiedRemarks(additions);
  if (entries.length === 0 && remarks === '') return text;
  let edited: string | undefined;
  try {
    edited = addEntries(text, [], entries);
    for (const name of additions.draft.moved)
      edited = removeItem(edited, ['stores', additions.store, 'impersonal'], name);
  } catch (error) {
    if (!(error instanceof SharedNodeError)) throw error;
    edited = undefined;
  }
  if (edited !== undefined && keepsAll(outline, outlineOf(edited), additions))
    return additions.memory.writtenInto(`${edited}${edited.endsWith('\n') ? '' : '\n'}${remarks}`);
  const lines = entries.flatMap(linesOf).join('\n');
  throw new UsageError(
    `The map's anchors, aliases or layout keep init from editing it safely, so nothing was changed. Add these lines by hand:\n${lines}`,
  );
}

/** A last guard: whatever the map said before, it still says. */
function keepsAll(before: MapOutline, after: MapOutline | undefined, { store, draft }: Additions): boolean {
  const holds = (old: unknown, now: unknown): boolean => {
    if (typeof old !== 'object' || old === null) return Object.is(old, now);
    if (typeof now !== 'object' || now === null) return false;
    return Object.entries(old).every(([key, value]) => holds(value, (now as Record<string, unknown>)[key]));
  };
  const expected = structuredClone(before);
  const config = expected.stores[store];
  if (config) config.impersonal = config.impersonal.filter((name) => !draft.moved.includes(name));
  return holds(expected, after);
}
