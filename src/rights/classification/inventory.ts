import type { Site } from '../../engine/site.js';
import { type MappedTable, reachedTables } from '../../map/graph.js';
import { personalColumns } from '../../map/infer/personal.js';
import { marksOn } from '../../map/rights-schema.js';
import { type ErasureMap, rowsConfigOf, type StoreEntry, storesOf } from '../../map/schema.js';
import { BYTE_ORDER_MARK, csvLine } from '../../reports/csv.js';
import type { Inventory } from '../shapes.js';

type Item = Inventory['items'][number];

const UNTIL_ERASED = 'Until the person is erased';

/** What is held, where, for how long, and how it is erased. It has names only: no value and no address. */
export async function inventoryOf({ map, graph: graphOf }: Site): Promise<Inventory> {
  const graph = await graphOf(storesOf(map, 'rows').map(({ name }) => name));
  const reached = Object.keys(map.subjects).map((kind) => ({ kind, tables: reachedTables(map, graph, kind) }));
  const items = Object.values(map.stores).flatMap((entry): Item[] => {
    if (entry.family !== 'rows') return [otherStore(map, entry)];
    const { name: store, type } = entry;
    const impersonal = rowsConfigOf(map, store)?.impersonal ?? [];
    const shapes = [...(graph.schemas.get(store)?.tables.values() ?? [])];
    return shapes.flatMap((shape): Item[] => {
      if (shape.outside || impersonal.includes(shape.name)) return [];
      const table = graph.tables.get(`${store}.${shape.name}`);
      const personal = personalColumns(shape);
      const columns = [...shape.columns.keys()].flatMap((name) => {
        const marks = marksOn(table?.config ?? {}, name);
        return marks.class || marks.mask || personal.includes(name)
          ? [{ name, class: marks.class, mask: marks.mask }]
          : [];
      });
      const subjects = reached.filter(({ tables }) => tables.has(table?.id ?? '')).map(({ kind }) => kind);
      const terms = table ? termsOf(map, table, subjects) : { keptFor: 'Not decided', erasure: 'Not in the map' };
      return [{ store, type, table: shape.name, subjects, held: 'Rows', columns, ...terms }];
    });
  });
  return { version: 1, mapDigest: map.digest, items };
}

function termsOf(map: ErasureMap, { store, name, config }: MappedTable, subjects: string[]) {
  const rules = Object.entries(map.retention ?? {}).flatMap(([rule, { after, from, archive, where, ...on }]) => {
    const applies = on.subject ? subjects.includes(on.subject) : on.store === store && on.table === name;
    const some = Object.keys(where).length > 0 ? ', for some rows' : '';
    const then = archive ? `, then archived in ${archive.store}` : '';
    return applies ? [`${after} from ${on.subject ? `the ${on.subject}'s ` : ''}${from}${some}${then} (${rule})`] : [];
  });
  const { retain, erase, set, mentions, sharedBy } = config;
  const law = retain ? [`at least ${retain.for} from ${retain.from}: ${retain.basis}`] : [];
  const methods = [
    erase === 'delete' && (retain ? 'Deleted when due' : 'Deleted'),
    Object.keys(set).length > 0 && `Anonymised: ${Object.keys(set).join(', ')}`,
    mentions.length + sharedBy.length > 0 && "Unlinked where the row is someone else's too",
  ];
  const otherwise = subjects.length > 0 ? UNTIL_ERASED : 'No limit';
  return {
    keptFor: [...(rules.length > 0 ? rules : [otherwise]), ...law].join('; '),
    erasure: methods.filter(Boolean).join('; ') || 'Not erased',
  };
}

function otherStore(map: ErasureMap, { name: store, type, family, config }: StoreEntry): Item {
  const { send, of, method, keptFor } = config as { send?: string[]; of?: string; method?: string; keptFor?: string };
  const archives = Object.values(map.retention ?? {}).some(({ archive }) => archive?.store === store);
  const [held, erasure] = {
    objects: archives
      ? ['Files and encrypted archives', "Files deleted; the person's archive keys destroyed"]
      : ['Files', 'Deleted'],
    keys: ['Keys', 'Deleted'],
    backup: [`Backups of ${of}`, method === 'rewrite' ? 'Rewritten without the person' : 'Left to expire'],
    remote: [`With a processor${send ? `, by ${send.join(', ')}` : ''}`, 'The processor is asked to erase'],
    rows: [],
  }[family];
  return {
    store,
    type,
    subjects: [],
    held: held ?? '',
    columns: [],
    keptFor: keptFor ?? UNTIL_ERASED,
    erasure: erasure ?? '',
  };
}

export function inventoryRows({ items }: Inventory): string[][] {
  return [
    ['Store', 'Type', 'Table', 'About', 'Held', 'Columns', 'Kept for', 'How it is erased'],
    ...items.map(({ store, type, table = '', subjects, held, columns, keptFor, erasure }) => {
      const listed = columns.map((column) => `${column.name} (${column.class ?? 'unclassified'})`);
      return [store, type, table, subjects.join(', '), held, listed.join(', '), keptFor, erasure];
    }),
  ];
}

export function inventoryCsv(inventory: Inventory): string {
  return BYTE_ORDER_MARK + inventoryRows(inventory).map(csvLine).join('');
}
