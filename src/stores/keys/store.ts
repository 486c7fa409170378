import { MAX_CACHE_MS, nameHash } from '../../crypto/key-name.js';
import { problemsOf } from '../../errors.js';
import { fillTemplate, parseTemplate, type Template } from '../../map/template.js';
import type { Problem } from '../../problem.js';
import type { RemoteConfig, RemoteReport, RemoteStep, RemoteStore, RemoteTask } from '../remote.js';
import type { KeysConfig } from './config.js';
import { type Destruction, KeyTable } from './key-table.js';

/** Destroys the keys that an application encrypted the subject's data under, and waits out its caches. */
export class KeysStore implements RemoteStore {
  readonly config: RemoteConfig = { send: [] };
  readonly references: string[];
  // The application may need to decrypt while other stores are still being erased.
  readonly turn = 'last';
  readonly replayed = true;
  readonly longestMs = MAX_CACHE_MS;
  private readonly templates: Template[];
  private readonly table: KeyTable;

  constructor(
    readonly name: string,
    { url, keys }: KeysConfig,
  ) {
    this.templates = keys.map(parseTemplate);
    this.references = [...new Set(this.templates.flatMap(({ references }) => references))];
    this.table = new KeyTable(name, url);
  }

  check(): Promise<Problem[]> {
    return this.table.checkRights().then(() => [], problemsOf);
  }

  async plan(values: RemoteTask['values']): Promise<string[]> {
    const live = await this.table.countLive(this.nameHashes(values));
    return [live === 0 ? 'no key has any of these names' : `destroy ${live} ${live === 1 ? 'key' : 'keys'}`];
  }

  async advance({ values, state, now }: RemoteTask): Promise<RemoteStep> {
    const earlier = state as Destruction | undefined;
    const seen = earlier && (await this.table.readBack(earlier.ids));
    // A key that is back was restored from a backup while we waited.
    if (!earlier || seen?.live !== 0) {
      const destruction = await this.table.destroy(this.nameHashes(values));
      // Always a wait, so that the count is saved before the names are forgotten.
      return waitFor(destruction, now, destruction.cacheMs);
    }
    if (seen.now < earlier.clearAt) return waitFor(earlier, now, earlier.clearAt - seen.now);
    await this.table.forgetNames(earlier.ids);
    return { kind: 'done', report: reportOf(earlier) };
  }

  close(): Promise<void> {
    return this.table.close();
  }

  private nameHashes(values: RemoteTask['values']): string[] {
    const names = this.templates.flatMap((template) =>
      template.references
        .flatMap((reference) => values[reference] ?? [])
        .map((value) => fillTemplate(template, [value])),
    );
    return [...new Set(names)].map(nameHash);
  }
}

function waitFor(state: Destruction, now: Date, ms: number): RemoteStep {
  const until = new Date(now.getTime() + Math.ceil(ms));
  return { kind: 'wait', until, state, note: 'The keys are destroyed. Waiting until no application has one cached.' };
}

function reportOf({ destroyed, cacheMs }: Destruction): RemoteReport {
  const report = { outcome: 'erased', counts: { destroyed }, method: 'key destruction' } as const;
  if (destroyed === 0) return { ...report, verified: 'No key had any of the names.' };
  return {
    ...report,
    erasure: 'physical',
    verified: `Read back after the longest life of a cached key, ${cacheMs / 1000} s, had passed.`,
    notes: ['An earlier backup of the database of keys holds them until it expires or its master key is destroyed.'],
  };
}
