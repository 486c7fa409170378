import assert from 'node:assert/strict';
import { eraseSubject } from '../../src/engine/run.js';
import { Site } from '../../src/engine/site.js';
import { parseMap } from '../../src/map/load.js';
import { contents } from '../sql/contents.js';
import { ALL, type Bed, on, portable, type ServerName } from '../sql/fixture.js';
import { engineOf } from '../support/sql.js';

/** One erasure, judged by the whole database: taking too much fails as taking too little does. */
export interface Case {
  /** The default is all four. */
  on?: ServerName[];
  /** In place of `people(id, email, phone)` with Mia (1), Noor (2) and Omar (3). */
  people?: string;
  /** `a -> t` declares a foreign key to `t (id)`. */
  setup?: string;
  /** Lines of the map. `people` is deleted unless they say otherwise. */
  tables?: string;
  subjects?: string;
  /** Grants. The erasure then runs as a user who has only these. */
  grants?: string;
  /** Each a kind of subject and its identifiers. The default is `person id=1`. */
  erase?: string[];
  /** Turns the starting database into the right result. */
  expect?: string;
  /** The problem that the last request blocks with. */
  blocked?: string;
  /** Columns whose new values are random or the time. `gone` and `stays` then say what the database must hold. */
  ignore?: string[];
  gone?: string[];
  stays?: string[];
}

export const POSTGRES: ServerName[] = ['postgres'];
export const SQLITE: ServerName[] = ['sqlite'];
/** Ends most `expect` scripts. */
export const MIA_GOES = 'delete from people where id = 1;';

const PEOPLE = `create table people (id int primary key, email varchar(60), phone varchar(20));
  insert into people values (1, 'mia@example.org', '+4930555001'), (2, 'noor@example.org', '+4930555002'), (3, 'omar@example.org', null);`;
const PERSON = 'person: { store: db, table: people, identifiers: { id: id, email: email, phone: phone } }';

export function cases(title: string, all: Record<string, Case>): void {
  describe(title, () => {
    for (const [name, one] of Object.entries(all)) {
      on(one.on ?? ALL, name, (bed) => run(bed, one));
    }
  });
}

function mapOf(bed: Bed, { subjects = PERSON, tables = '', people }: Case): string {
  const lines = (text: string, indent: string) =>
    text
      .split('\n')
      .map((line) => line.trim())
      .filter(Boolean)
      .map((line) => indent + line)
      .join('\n');
  const home = people === '' || /^\s*people:/m.test(tables) ? '' : 'people: { erase: delete }\n';
  return `version: 1\nsubjects:\n${lines(subjects, '  ')}\nstores:\n  db:\n    type: ${engineOf(bed.url)}\n    url: \${URL}\n    tables:\n${lines(home + tables, '      ')}\n`;
}

async function run(bed: Bed, one: Case): Promise<void> {
  const { people = PEOPLE, setup = '', expect = '', ignore, erase = ['person id=1'] } = one;
  await bed.sql(people + setup.replace(/(\w+) -> ([\w.]+)/g, 'foreign key ($1) references $2 (id)'));
  const expected = await contents(bed.url, { after: expect && portable(bed.url, expect), ignore });
  const url = one.grants ? await bed.user(one.grants.replaceAll('{database}', bed.database)) : bed.url;
  const site = new Site(parseMap(mapOf(bed, one), 'efface.yml', { URL: url }));
  bed.atEnd(() => site.close());

  let problems: { code: string; message: string }[] = [];
  for (const request of erase) {
    assert.deepEqual(problems, []);
    const [kind, ...pairs] = request.split(' ');
    await eraseSubject(site, kind!, Object.fromEntries(pairs.map((pair) => pair.split('=')))).catch((error) => {
      if (error.name !== 'BlockedError') throw error;
      problems = error.problems;
    });
  }
  if (one.blocked)
    assert.ok(
      problems.some(({ code }) => code === one.blocked),
      `Not ${one.blocked}, but ${JSON.stringify(problems)}`,
    );
  else assert.deepEqual(problems, []);

  assert.deepEqual(await contents(bed.url, { ignore }), expected);
  if (!one.gone && !one.stays) return;
  const text = JSON.stringify(await contents(bed.url));
  assert.deepEqual(one.gone?.filter((value) => text.includes(value)) ?? [], [], 'still there');
  assert.deepEqual(one.stays?.filter((value) => !text.includes(value)) ?? [], [], 'lost');
}
