import type { Schema, Table } from '../../stores/schema.js';
import { columnEntries } from './classify.js';
import { decide } from './decide.js';
import { type Edge, identityOf, type Subject } from './edge.js';
import type { MapOutline } from './existing-map.js';
import type { Memory } from './memory.js';
import type { Entry } from './outline.js';
import { personalColumns } from './personal.js';
import { settledIn } from './settled.js';
import { roleOf, Survey } from './survey.js';
import { genericRelation, linkEntries, remarksOn } from './table-entries.js';
import type { Verdict } from './verdict.js';

export interface DraftInput {
  store: string;
  schema: Schema;
  subjects: Subject[];
  edges: Edge[];
  /** Columns that a Fides dataset labels as a person's. */
  labelled: Map<Table, string[]>;
  outline?: MapOutline;
  memory: Memory;
}

/** What to add to one store of the map. */
export interface Draft {
  tables: Entry[];
  impersonal: Entry[];
  /** Listed as impersonal, but they now need a link. */
  moved: string[];
  /** They look personal, and nothing ties them to a subject. They stay undecided, so that `check` asks. */
  untied: { table: string; why: string }[];
  verdicts: Verdict[];
}

function whyNotImpersonal(table: Table, personal: string[], survey: Survey): string | undefined {
  if (personal.length > 0) return `${personal.join(', ')} may be personal`;
  const owner = survey.strangerLinks(table).find((link) => roleOf(link) === 'self');
  if (owner && !survey.isTie(table)) return `its rows belong to the people in ${owner.to.name}`;
  return genericRelation(table)[0];
}

export function draftStore({ store, schema, subjects, edges, labelled, outline, memory }: DraftInput): Draft {
  const settled = settledIn(outline, store, schema, memory);
  const survey = new Survey(edges, new Set(subjects.map(({ table }) => table)));
  const { verdicts, reached } = decide(survey, settled);
  // A foreign key at deleted rows needs no remembering: it must be decided, so it is always offered.
  for (const edge of edges) {
    const anonymised = outline?.stores[store]?.tables[edge.to.name]?.erase === 'anonymize';
    if (reached.has(edge.to) && (!edge.foreignKey || anonymised)) memory.add(identityOf(edge));
  }

  const { tables = {}, impersonal = [] } = outline?.stores[store] ?? {};
  const draft: Draft = { tables: [], impersonal: [], moved: [], untied: [], verdicts };
  for (const table of new Set([...reached, ...schema.tables.values()])) {
    const { name } = table;
    const links = linkEntries(verdicts.filter(({ edge }) => edge.from === table));
    const config = Object.hasOwn(tables, name) ? tables[name] : undefined;
    const erase = reached.has(table) && !config?.erase ? [{ key: 'erase', value: 'delete' }] : [];
    const children = [...links, ...erase];
    const personal = [...new Set([...personalColumns(table), ...(labelled.get(table) ?? [])])];
    if (children.length > 0) {
      if (!config) children.push(...columnEntries(table));
      draft.tables.push({ key: name, children, above: config ? [] : remarksOn(table, reached.has(table), personal) });
      if (impersonal.includes(name)) draft.moved.push(name);
    } else if (!settled.decided(table) && !table.outside) {
      const why = whyNotImpersonal(table, personal, survey);
      if (why) draft.untied.push({ table: name, why });
      else draft.impersonal.push({ value: name });
    }
  }
  return draft;
}
