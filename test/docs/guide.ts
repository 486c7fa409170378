import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { postgres } from '../servers/postgres.js';
import { startProgram } from '../support/cli.js';
import { PROJECT } from '../support/shared.js';
import { changes, snapshot } from '../support/snapshot.js';
import { query } from '../support/sql.js';

export function blocksOf(markdown: string, language: string): string[] {
  return [...markdown.matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, 'gms'))].map(([, block]) => block);
}

/** Runs the guide's commands, to the letter, in a folder where its first step has been taken. */
export async function followGuide(context: Mocha.Context, cwd: string) {
  const url = await (await postgres(context)).createDatabase();
  await query(
    url,
    `create table users (id int primary key, email text not null unique, name text);
     create table orders (id int primary key, user_id int not null references users, approved_by int references users);
     insert into users values (1, 'ann@example.com', 'Ann'), (2, 'bob@example.com', 'Bob');
     insert into orders values (1, 1, 2), (2, 2, 1), (3, 2, 2);`,
  );
  const before = await snapshot(url);
  const [, ...steps] = blocksOf(readFileSync(join(PROJECT, 'docs/guide.md'), 'utf8'), 'sh');
  // `npm_config_yes` keeps npx from ever fetching a stranger's package of the same name.
  const env = { DATABASE_URL: url, npm_config_yes: 'false' };
  const { code, stdout, stderr } = await startProgram('bash', ['-ec', steps.join('\n')], { cwd, env }).ended;
  assert.equal(code, 0, stderr + stdout);
  assert.match(stdout, /Valid: signed by.*db \(postgres\): erased/s);
  const expected = { users: [before.users[1]], orders: [{ ...before.orders[1], approved_by: null }, before.orders[2]] };
  assert.deepEqual(changes(expected, await snapshot(url)), {});
}
