import assert from 'node:assert/strict';
import pg from 'pg';

// A 36-table service. Its large user has 28,000 jobs, 50,000 images and 22,011 other rows.

const OTHERS = Array.from({ length: 33 }, (_, at) => `part_${at + 1}`);
export const TABLES = ['users', 'jobs', 'images', ...OTHERS];
const LARGE = { jobs: 28_000, images: 50_000, other: 667 };
const SMALL = { jobs: 2, images: 3, other: 0 };
export const LARGE_ROWS = 1 + LARGE.jobs + LARGE.images + OTHERS.length * LARGE.other;

const SCHEMA = `
  create table users (id bigserial primary key, email text not null unique, name text);
  create table jobs (id bigserial primary key, user_id bigint not null references users, prompt text);
  create table images (id bigserial primary key, job_id bigint not null references jobs, object_key text, caption text);
  create index on jobs (user_id); create index on images (job_id);
  ${OTHERS.map((table) => `create table ${table} (id bigserial primary key, user_id bigint not null references users, note text); create index on ${table} (user_id);`).join('\n')}`;

export const TEXT_COLUMNS: Record<string, string[]> = {
  users: ['email', 'name'],
  jobs: ['prompt'],
  images: ['object_key', 'caption'],
  ...Object.fromEntries(OTHERS.map((table) => [table, ['note']])),
};

export type Action = 'delete' | 'anonymize';

/** Children first, each with the condition that finds one user's rows. */
export const OWNED: [table: string, condition: string][] = [
  ['images', 'job_id in (select id from jobs where user_id = $1)'],
  ...['jobs', ...OTHERS].map((table): [string, string] => [table, 'user_id = $1']),
  ['users', 'id = $1'],
];

export function mapOf({ action = 'delete' as Action, sweep = 'off', media = undefined, throttle = undefined } = {}) {
  const tables = TABLES.map((table) => {
    const set = Object.fromEntries(TEXT_COLUMNS[table].map((column) => [column, column === 'email' ? 'email' : null]));
    const ownedBy =
      table === 'users'
        ? []
        : [table === 'images' ? { column: 'job_id', table: 'jobs' } : { column: 'user_id', table: 'users' }];
    const files = media && table === 'images' ? [{ column: 'object_key', store: 'media' }] : [];
    return [table, { ownedBy, files, erase: action, ...(action === 'anonymize' && { set }) }];
  });
  return {
    version: 1,
    policy: { grace: 0, sweep },
    subjects: { user: { store: 'db', table: 'users', identifiers: { id: 'id', email: 'email' } } },
    stores: {
      db: { type: 'postgres', url: '${DB_URL}', throttle, tables: Object.fromEntries(tables) },
      ...(media && { media }),
    },
  };
}

export class Shop {
  readonly pool: pg.Pool;
  private bystanders = 0;
  private digest = '';

  constructor(readonly url: string) {
    this.pool = new pg.Pool({ connectionString: url });
    // When a benchmark fails, the server's end must not hide why.
    this.pool.on('error', () => {});
  }

  /** 900,000 rows of 9,000 other people. */
  async fill() {
    await this.pool.query(SCHEMA);
    this.bystanders = (await this.addUsers(9000, { jobs: 22, images: 44, other: 1 })).at(-1);
    await this.settle();
    this.digest = await this.digestOfBystanders();
  }

  async addLarge(times = 1) {
    const [id] = await this.addUsers(1, {
      jobs: LARGE.jobs * times,
      images: LARGE.images * times,
      other: LARGE.other * times,
    });
    await this.settle();
    return id;
  }

  addSmall(count = 1) {
    return this.addUsers(count, SMALL);
  }

  private async addUsers(count: number, { jobs, images, other }): Promise<number[]> {
    const { rows } = await this.pool.query(
      `insert into users (email, name) select md5(random()::text) || '@example.com', 'A Person' from generate_series(1, ${count}) returning id`,
    );
    const ids = rows.map(({ id }) => Number(id));
    const each = (times: number) => `generate_series(${ids[0]}, ${ids.at(-1)}) person, generate_series(1, ${times}) n`;
    await this.pool.query(`
      insert into jobs (user_id, prompt) select person, 'A picture of ' || md5(random()::text) from ${each(jobs)} order by person;
      with firsts as (select user_id, min(id) as first from jobs where user_id >= ${ids[0]} group by 1)
      insert into images (job_id, object_key, caption)
      select first + n % ${jobs}, 'images/' || user_id || '/' || n || '.png', md5(random()::text) from firsts, generate_series(1, ${images}) n;
      ${other ? OTHERS.map((table) => `insert into ${table} (user_id, note) select person, md5(random()::text) from ${each(other)};`).join('') : ''}`);
    return ids;
  }

  /** So that no contender pays for what came before it. */
  private async settle() {
    await this.pool.query('vacuum analyze');
    await this.pool.query('checkpoint');
  }

  private async digestOfBystanders(): Promise<string> {
    const condition = (table: string) =>
      table === 'images'
        ? `job_id in (select id from jobs where user_id <= ${this.bystanders})`
        : `${table === 'users' ? 'id' : 'user_id'} <= ${this.bystanders}`;
    const sums = TABLES.map(
      (table) => `select sum(hash_record_extended(t, 0)) from ${table} t where ${condition(table)}`,
    );
    return JSON.stringify((await this.pool.query(sums.join(' union all '))).rows.map(({ sum }) => sum).sort());
  }

  /** Nothing of theirs is left, and no one else's row has changed. */
  async assertErased(ids: number[], action: Action = 'delete') {
    const personal = (table: string) =>
      action === 'delete' ? 'true' : TEXT_COLUMNS[table].map((column) => `${column} not like '%.invalid'`).join(' or ');
    const counts = OWNED.map(
      ([table, condition]) =>
        `(select count(*) from ${table} where ${condition.replace('= $1', '= any($1)')} and (${personal(table)}))`,
    );
    assert.equal((await this.pool.query(`select ${counts.join(' + ')} as rest`, [ids])).rows[0].rest, '0');
    assert.equal(await this.digestOfBystanders(), this.digest);
  }
}
