import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { postgres } from '../servers/postgres.js';
import { temporalProgram } from '../servers/temporal.js';
import { PROJECT } from './shared.js';
import { query } from './sql.js';
import { tempFolder } from './temp-folder.js';

export type ExampleShop = Awaited<ReturnType<typeof exampleShop>>;

/** A copy of examples/shop with a database of its own. It can be passed as the options of `efface()`. */
export async function exampleShop(context: Mocha.Context, editMap = (text: string) => text) {
  const url = await (await postgres(context)).createDatabase();
  await temporalProgram(context);
  const cwd = tempFolder('shop');
  cpSync(join(PROJECT, 'examples/shop'), cwd, { recursive: true });
  const read = (name: string) => readFileSync(join(cwd, name), 'utf8');
  await query(url, read('schema.sql') + read('data.sql'));
  writeFileSync(join(cwd, 'efface.yml'), editMap(read('efface.yml')));
  const files = () =>
    readdirSync(join(cwd, 'media'), { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => relative(join(cwd, 'media'), join(entry.parentPath, entry.name)))
      .sort();
  return { cwd, url, env: { SHOP_URL: url } as Record<string, string | undefined>, files };
}
