import assert from 'node:assert/strict';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { eraseSubject } from '../../src/engine/run.js';
import { Site } from '../../src/engine/site.js';
import { parseMap } from '../../src/map/load.js';
import { assertStops } from '../documents/erase.js';
import { tempFolder } from '../servers/kit.js';
import { PROJECT } from '../support/shared.js';
import { query } from '../support/sql.js';

const source = (path: string) => JSON.stringify(pathToFileURL(join(PROJECT, 'src', path)).href);

describe('a plug-in', () => {
  let folder: string;
  const write = (path: string, text = '') => {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text);
  };
  const mapWith = (stores: object) => {
    const app = { type: 'sqlite', url: 'sqlite:app.db', tables: { users: { erase: 'delete' } } };
    const subjects = { user: { store: 'app', table: 'users', identifiers: { id: 'id' } } };
    return parseMap(
      JSON.stringify({ version: 1, subjects, stores: { app, ...stores } }, null, 1),
      join(folder, 'efface.yml'),
    );
  };
  const plugin = (family: string, module: string, more = {}) => ({ type: 'plugin', family, module, ...more });

  beforeEach(() => {
    folder = tempFolder('plugin');
  });

  it('can hold the subjects or their files, from a file beside the map or from a package', async () => {
    const url = `sqlite:${join(folder, 'app.db')}`;
    await query(url, 'create table users (id integer primary key); insert into users values (1), (10)');
    for (const id of [1, 10]) write(`media/${id}/photo`);
    write(
      'rows.mjs',
      `import { kindOf } from ${source('stores/registry.ts')};
      const kind = kindOf('sqlite');
      export default ({ options, tables }, context) => kind.open(kind.schema.parse({ type: 'sqlite', ...options, tables }), context);`,
    );
    write('node_modules/media-store/package.json', '{ "type": "module", "main": "index.js" }');
    write(
      'node_modules/media-store/index.js',
      `import { openObjectStore } from ${source('stores/objects/kinds.ts')};
      export default ({ options }, context) => openObjectStore({ type: 'folder', ...options }, context);`,
    );
    const site = new Site(
      mapWith({
        app: plugin('rows', './rows.mjs', { options: { url }, tables: { users: { erase: 'delete' } } }),
        media: plugin('objects', 'media-store', { options: { path: 'media' }, prefixes: ['{user.id}/'] }),
      }),
    );
    const { reports } = await eraseSubject(site, 'user', { id: '1' }).finally(() => site.close());
    assert.deepEqual(
      reports.map(({ type, outcome }) => [type, outcome]),
      [
        ['plugin', 'erased'],
        ['plugin', 'erased'],
      ],
    );
    assert.deepEqual(await query(url, 'select id from users'), [{ id: 10 }]);
    assert.deepEqual(
      [1, 10].map((id) => existsSync(join(folder, `media/${id}/photo`))),
      [false, true],
    );
  });

  it("has its family's fields checked, and no other family's", () => {
    const refused = (entry: object, fault: RegExp) => assert.throws(() => mapWith({ extra: entry }), fault);
    refused(
      plugin('keys', './x.mjs', { keys: ['cart:{user.id}*'] }),
      /efface.yml:\d+: stores.extra.keys.0: Put a separator/,
    );
    refused(plugin('keys', './x.mjs', { prefixes: ['{user.id}/'] }), /stores.extra.prefixes: Unknown key/);
    refused(plugin('remote', './x.mjs', { send: ['user.mail'] }), /user.mail is neither/);
    refused(plugin('cache', './x.mjs'), /stores.extra.family/);
  });

  it('is told what is wrong with its module', async () => {
    write('named.mjs', 'export const open = () => ({});');
    write('thin.mjs', 'export default () => ({ plan() {}, check() {} });');
    write('broken.mjs', 'export default (');
    const faults = {
      named: /no default export/,
      thin: /lacks advance, close/,
      broken: /could not be loaded/,
      missing: /ERR_MODULE_NOT_FOUND/,
    };
    for (const [name, fault] of Object.entries(faults)) {
      const site = new Site(mapWith({ extra: plugin('remote', `./${name}.mjs`) }));
      assert.match(await assertStops(site.stores.get('extra'), 'bad_plugin'), fault);
    }
  });
});
