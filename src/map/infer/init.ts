import { UsageError } from '../../errors.js';
import type { RowStore } from '../../stores/rows.js';
import type { Schema } from '../../stores/schema.js';
import { label } from '../fields.js';
import { databasesIn, expand, openDatabase, storeFor, typeOfUrl, variableFor } from './connection.js';
import { type Draft, draftStore } from './draft.js';
import type { Subject } from './edge.js';
import { type Environment, type ExistingMap, type MapOutline, readExistingMap, writeMap } from './existing-map.js';
import { FIDES_CREDIT, FidesHints, schemaOfDatasets } from './fides.js';
import { type FidesDataset, readFidesFile } from './fides-file.js';
import { findEdges } from './find-edges.js';
import { Memory } from './memory.js';
import { Sample } from './sample.js';
import { describeSubject, likeliestSubject, tableCalled } from './subject.js';
import { extendedMapText, newMapText } from './write-draft.js';

export interface InitOptions {
  file: string;
  /** Left out: the one that the map has. With Fides datasets and no map, no database is read. */
  url?: string;
  subject?: string;
  store?: string;
  fromFides?: string[];
  /** Of the database, where there is no URL to tell. */
  type?: string;
  environment?: Environment;
}

export interface InitReport {
  file: string;
  outcome: 'created' | 'updated' | 'unchanged';
  store: string;
  /** The variable that a new store's URL is read from. */
  variable?: string;
  subjects: { kind: string; table: string }[];
  /** Tables that were added to `tables`, or given more links. */
  tables: string[];
  impersonal: string[];
  /** `table.column` of each new `restricts`. */
  restricts: string[];
  undecided: string[];
  notes: string[];
}

/** Drafts the map, or adds to it what the database has gained. It only reads the database. */
export async function initMap(options: InitOptions): Promise<InitReport> {
  const { file, environment = process.env } = options;
  if (options.store !== undefined && !label.safeParse(options.store).success)
    throw new UsageError('In --store, use letters, digits, _ and - only, and start with a letter.');
  const existing = await readExistingMap(file, environment);
  const datasets = (await Promise.all((options.fromFides ?? []).map(readFidesFile))).flat();
  const url = urlOf(options, existing?.outline, environment);
  if (!url && datasets.length === 0)
    throw new UsageError('Give the database with --url URL, or a Fides dataset with --from-fides FILE.');
  const database = url ? await openDatabase(url, options.store ?? 'db', options.url ? undefined : file) : undefined;
  try {
    return await draftInto({ ...options, environment }, { existing, datasets, url, database });
  } finally {
    await database?.close();
  }
}

function urlOf({ url, store }: InitOptions, outline: MapOutline | undefined, environment: Environment) {
  if (url === undefined) {
    const [only, ...others] = store ? [store] : databasesIn(outline);
    return only && others.length === 0 ? expand(outline?.stores[only]?.url, environment) : undefined;
  }
  // Only a whole `${VARIABLE}` is filled in, since a password may hold anything.
  const filled = /^\$\{\w+\}$/.test(url) ? expand(url, environment) : url.trim();
  if (!filled) throw new UsageError('--url is empty. If it comes from a variable, set that variable first.');
  return filled;
}

interface Sources {
  existing?: ExistingMap;
  datasets: FidesDataset[];
  url?: string;
  database?: RowStore;
}

async function draftInto(options: InitOptions & { environment: Environment }, sources: Sources): Promise<InitReport> {
  const { file, environment } = options;
  const { existing, datasets, url, database } = sources;
  const outline = existing?.outline;
  const schema = (await database?.schema()) ?? schemaOfDatasets(datasets);
  if (schema.tables.size === 0)
    throw new UsageError('The database has no tables that this user can see. Check its name, and run its migrations.');
  const store = options.store ?? (outline ? storeFor(outline, url, schema, environment) : 'db');
  const known = outline?.stores[store];
  const type = url ? typeOfUrl(url) : (options.type ?? known?.type ?? 'postgres');
  if (known && known.type !== type)
    throw new UsageError(`The map's store ${store} is ${known.type}, and this is ${type}. Name another with --store.`);

  const hints = new FidesHints(datasets, schema);
  const { subjects, added } = chooseSubjects(schema, store, hints, outline, options.subject);
  const [main] = subjects as [Subject];
  const edges = await findEdges(schema, main, new Sample(database), hints.edges(main));
  const memory = new Memory(existing?.text ?? '', store);
  const draft = draftStore({ store, schema, subjects, edges, labelled: hints.labelled(), outline, memory });

  const variable = known ? undefined : variableFor(options.url, store, existing?.text ?? '', environment);
  const connection = variable ? { type, variable } : undefined;
  const additions = {
    store,
    connection,
    subjects: added,
    draft,
    memory,
    credits: datasets.length > 0 ? [FIDES_CREDIT] : [],
  };
  const text = existing ? extendedMapText(existing, additions) : newMapText(additions);
  if (text !== existing?.text) await writeMap(file, text);
  const blind = database ? [] : ['No database was read. Run init again with --url to add what the dataset leaves out.'];
  return {
    file,
    outcome: !existing ? 'created' : text === existing.text ? 'unchanged' : 'updated',
    store,
    variable,
    subjects: subjects.map(({ kind, table }) => ({ kind, table: table.name })),
    ...summaryOf(draft),
    notes: [...hints.notes, ...blind],
  };
}

/** The first is the one that guesses are about: the one asked for, or else the map's first in this store. */
function chooseSubjects(schema: Schema, store: string, hints: FidesHints, outline?: MapOutline, asked?: string) {
  const known = Object.entries(outline?.subjects ?? {})
    .filter(([, subject]) => subject.store === store)
    .map(([kind, { table, identifiers }]): Subject => ({ kind, identifiers, table: tableCalled(schema, table) }));
  const table = asked ? tableCalled(schema, asked) : (known[0]?.table ?? likeliestSubject(schema));
  const old = known.find((subject) => subject.table === table);
  const taken = [store, ...Object.keys({ ...outline?.subjects, ...outline?.stores })];
  const main = old ?? describeSubject(table, taken, hints.identifiersOf(table));
  return { subjects: [main, ...known.filter((subject) => subject !== main)], added: old ? [] : [main] };
}

function summaryOf({ tables, impersonal, verdicts, untied }: Draft) {
  const restricting = verdicts.filter(({ kind }) => kind === 'restricts');
  return {
    tables: tables.map(({ key }) => key ?? ''),
    impersonal: impersonal.map(({ value }) => String(value)),
    restricts: [...new Set(restricting.map(({ edge }) => `${edge.from.name}.${edge.columns.join('+')}`))],
    undecided: untied.map(({ table }) => table),
  };
}
