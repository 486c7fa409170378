import type { Schema, Table } from '../../stores/schema.js';
import { LINK_KINDS, type LinkConfig, type TableConfig } from '../table-schema.js';
import type { Settled } from './decide.js';
import { type Edge, identityOf } from './edge.js';
import type { MapOutline } from './existing-map.js';
import type { Memory } from './memory.js';

/** What the map, as the person left it, has decided about one store. */
export function settledIn(outline: MapOutline | undefined, store: string, schema: Schema, memory: Memory): Settled {
  const tables = new Map<string, TableConfig>(Object.entries(outline?.stores[store]?.tables ?? {}));
  const impersonal = new Set(outline?.stores[store]?.impersonal);
  const homes = Object.values(outline?.subjects ?? {}).filter((subject) => subject.store === store);
  const decided = ({ name }: Table): boolean => tables.has(name) || impersonal.has(name);
  const erased = [...schema.tables.values()].filter(({ name }) => tables.get(name)?.erase);
  const hasOwner = ({ name }: Table): boolean =>
    homes.some(({ table }) => table === name) ||
    (['ownedBy', 'sharedBy'] as const).some((kind) => tables.get(name)?.[kind].length);

  const isLinked = ({ from, columns, path, where }: Edge): boolean => {
    const sameRows = (link: LinkConfig): boolean =>
      !where || !link.where || Object.entries(where).every(([column, value]) => link.where?.[column] === value);
    return LINK_KINDS.flatMap((kind) => tables.get(from.name)?.[kind] ?? []).some(
      (link) => [link.column].flat().every((name) => columns.includes(name)) && link.path === path && sameRows(link),
    );
  };
  return {
    decided,
    reached: erased,
    belongings: erased.filter((table) => !hasOwner(table)),
    covers(edge: Edge): boolean {
      if (!decided(edge.from)) return false;
      if (isLinked(edge)) return true;
      // A foreign key at deleted rows must be decided. Anything else that is missing may be missing on purpose.
      const target = tables.get(edge.to.name);
      if (edge.foreignKey && (!target || target.erase === 'delete')) return false;
      return memory.has(identityOf(edge)) || (memory.blank && decided(edge.to));
    },
  };
}
