import { hash, randomUUID } from 'node:crypto';
import type { NotCovered } from '../../certificate.js';
import { splitUrl } from '../../stores/objects/addresses.js';
import type { Notebook } from '../notebook.js';
import type { FileColumn } from './site.js';

type DoubtCode = 'unmatched_file' | 'missing_manifest' | 'manifest_without_list';

export const DOUBTS: Record<DoubtCode, string> = {
  unmatched_file: 'values that fit no store, so their files were not erased',
  missing_manifest: 'manifests that were not there, so what they listed is unknown',
  manifest_without_list: 'manifests with nothing at the path that lists gives',
};

interface Place extends NotCovered {
  code: DoubtCode;
}

export interface Doubt extends Place {
  count: number;
  /** A few of the hosts that the values name, for the plan alone. */
  hosts: string[];
}

interface Entry {
  place: Place;
  digests: string[];
  hosts: string[];
}

const MOST_HOSTS = 5;
const DIGESTS_PER_ENTRY = 20_000;

export const digestOf = (text: string): string => hash('sha256', text, 'base64url').slice(0, 12);

/** The values that we could not follow to a file. They are kept as digests, so that seeing one again adds nothing. */
export class Doubts {
  private readonly unsaved = new Map<string, Entry>();
  private readonly shelf: string;

  constructor(
    private readonly notebook: Notebook,
    shelf: string,
  ) {
    this.shelf = `${shelf}doubts/`;
  }

  async note(code: DoubtCode, { store, table, link }: FileColumn, value: string): Promise<void> {
    const place = { code, store, table, column: link.column };
    const entry: Entry = this.unsaved.get(JSON.stringify(place)) ?? { place, digests: [], hosts: [] };
    this.unsaved.set(JSON.stringify(place), entry);
    const host = splitUrl(value)?.origin.replace('web://', '').slice(0, 100);
    if (host && entry.hosts.length < MOST_HOSTS && !entry.hosts.includes(host)) entry.hosts.push(host);
    if (entry.digests.push(digestOf(value)) >= DIGESTS_PER_ENTRY) await this.save();
  }

  async save(): Promise<void> {
    const entries = [...this.unsaved.values()].map((entry) => [this.shelf + randomUUID(), entry]);
    this.unsaved.clear();
    if (entries.length > 0) await this.notebook.put(Object.fromEntries(entries));
  }

  async read(): Promise<Doubt[]> {
    const places = new Map<string, { place: Place; digests: Set<string>; hosts: Set<string> }>();
    for (const name of await this.notebook.names(this.shelf)) {
      const entry = await this.notebook.get<Entry>(name);
      if (!entry) continue;
      const id = JSON.stringify(entry.place);
      const all = places.get(id) ?? { place: entry.place, digests: new Set<string>(), hosts: new Set<string>() };
      places.set(id, all);
      for (const digest of entry.digests) all.digests.add(digest);
      for (const host of entry.hosts) all.hosts.add(host);
    }
    return [...places]
      .sort(([left], [right]) => (left < right ? -1 : 1))
      .map(([, { place, digests, hosts }]) => ({
        ...place,
        count: digests.size,
        hosts: [...hosts].slice(0, MOST_HOSTS),
      }));
  }
}
