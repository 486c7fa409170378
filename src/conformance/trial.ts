import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { countOf } from '../count-of.js';
import { Site } from '../engine/site.js';
import { parseMap } from '../map/load.js';
import type { ErasureMap } from '../map/schema.js';
import { Erasure } from './erasure.js';
import type { Fixture } from './fixture.js';

/** The name of the fixture's store in the map. */
export const TESTED = 'tested';

/** One case's world: the fixture's store, and a table of people beside it. */
export class Trial {
  readonly site: Site;
  private readonly folder = mkdtempSync(join(tmpdir(), 'efface-conformance-'));
  private readonly people = new Database(join(this.folder, 'people.db'));

  constructor(readonly fixture: Fixture) {
    this.people.pragma('synchronous = off');
    this.people.exec('create table person (id text not null primary key)');
    this.site = new Site(this.mapWith(fixture.store));
  }

  mapWith(store: Fixture['store']): ErasureMap {
    const map = {
      version: 1,
      subjects: { person: { store: 'people', table: 'person', identifiers: { id: 'id' } } },
      stores: {
        people: { type: 'sqlite', url: `sqlite:${this.people.name}`, tables: { person: { erase: 'delete' } } },
        [TESTED]: store,
      },
    };
    return parseMap(JSON.stringify(map, null, 2), join(this.folder, 'efface.yml'));
  }

  async add(person: string, names: string[]): Promise<void> {
    this.people.prepare('insert or ignore into person values (?)').run(person);
    if (names.length > 0) await this.fixture.put(person, names);
  }

  begin(person: string): Promise<Erasure> {
    return Erasure.begin(this.site, this.fixture, TESTED, person);
  }

  async assertHolds(person: string, names: string[]): Promise<void> {
    const found = await this.fixture.read(person);
    const message = `The person ${JSON.stringify(person)} should have ${countOf(names.length, 'item')}, and has ${found.length}`;
    assert.deepEqual(found.toSorted(), names.toSorted(), message);
  }

  async close(): Promise<void> {
    await this.site.close();
    this.people.close();
    rmSync(this.folder, { recursive: true, force: true });
  }
}

export interface Case {
  title: string;
  run(trial: Trial): Promise<void>;
}
