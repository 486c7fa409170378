import { dirname, resolve } from 'node:path';
import { UsageError } from '../../errors.js';
import type { RowStore } from '../../stores/rows.js';
import type { Schema } from '../../stores/schema.js';
import { SQL_TYPES, sqlTypeOf } from '../../stores/sql/config.js';
import { openReadOnly } from '../../stores/sql/open.js';
import type { Environment, MapOutline } from './existing-map.js';

/** Which database to read, and what the map calls it. No message here quotes the URL, which may hold a password. */

const VARIABLE = /\$\{([A-Za-z_]\w*)(?::-([^}]*))?\}/g;

export function typeOfUrl(url: string): string {
  const type = sqlTypeOf(url);
  if (type) return type;
  throw new UsageError('The URL must start with postgres://, mysql:// or sqlite:, as in sqlite:./app.db.');
}

/** Undefined when a variable is not set. */
export function expand(text: unknown, environment: Environment): string | undefined {
  let complete = typeof text === 'string';
  const filled = String(text).replace(VARIABLE, (_, name: string, fallback?: string) => {
    const value = environment[name]?.trim() || fallback;
    complete &&= value !== undefined;
    return value ?? '';
  });
  return complete ? filled.trim() : undefined;
}

/** A variable that holds this URL already, or else a free one: never one that holds another database's. */
export function variableFor(
  given: string | undefined,
  store: string,
  mapText: string,
  environment: Environment,
): string {
  const written = /^\$\{([A-Za-z_]\w*)\}$/.exec(given ?? '')?.[1];
  if (written) return written;
  const holders = Object.keys(environment).filter(
    (name) => given && /^[A-Z]\w*$/.test(name) && environment[name] === given,
  );
  const holder = holders.find((name) => name === 'DATABASE_URL') ?? holders.sort()[0];
  if (holder) return holder;
  const isFree = (name: string): boolean => !(given && environment[name]) && !mapText.includes(`\${${name}`);
  const own = `${store.toUpperCase().replaceAll('-', '_')}_URL`;
  let name = ['DATABASE_URL', own].find(isFree) ?? own;
  while (!isFree(name)) name = `EFFACE_${name}`;
  return name;
}

export function databasesIn(outline?: MapOutline): string[] {
  return Object.entries(outline?.stores ?? {}).flatMap(([name, { type }]) =>
    SQL_TYPES.some((sql) => sql === type) ? [name] : [],
  );
}

/** The store that this database is. A copy at another address, as in CI, is known by its tables. */
export function storeFor(
  outline: MapOutline,
  url: string | undefined,
  schema: Schema,
  environment: Environment,
): string {
  const stores = databasesIn(outline).filter((name) => !url || outline.stores[name]?.type === typeOfUrl(url));
  const sameUrl = stores.filter((name) => url && expand(outline.stores[name]?.url, environment) === url);
  const alike = stores.filter((name) => {
    const tables = Object.keys(outline.stores[name]?.tables ?? {});
    return tables.filter((table) => schema.tables.has(table)).length * 2 > tables.length;
  });
  const [store, ...others] = sameUrl.length > 0 ? sameUrl : alike;
  if (store && others.length === 0) return store;
  throw new UsageError(
    "Cannot tell which of the map's stores this database is. Name it, or a new one, with --store NAME.",
  );
}

/** A path on the command line starts at the current folder, and one in the map at the map's. */
export async function openDatabase(url: string, name: string, mapFile?: string): Promise<RowStore> {
  typeOfUrl(url);
  return openReadOnly(url, { name, directory: mapFile ? dirname(resolve(mapFile)) : process.cwd() });
}
