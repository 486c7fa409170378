import assert from 'node:assert/strict';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { efface } from '../support/cli.js';
import { type Club, clubMap, unzipped, useClub } from './club.js';

describe('the commands for rights', () => {
  let club: Club;
  useClub((opened) => (club = opened));

  async function run(line: string, exit = 0) {
    const { code, stdout, stderr } = await efface(line.split(' '), { cwd: club.folder, env: club.variables });
    assert.equal(code, exit, stdout + stderr);
    return stdout + stderr;
  }

  it('rectify, consent and export', async () => {
    const { id } = await club.addUser();
    assert.match(await run(`rectify user id=${id} --set email=new@example.com`), /db\.users\.email +1/);
    assert.match(await run('consent check user email=new@example.com --purpose ads', 1), /never given/);
    await run(`consent record user id=${id} --purpose ads`);
    assert.match(await run(`export user id=${id} --out nowhere/a.zip`, 2), /cannot be written/);
    assert.match(await run(`export user id=${id} --out a.zip`), /2 row/);
    const zip = unzipped(readFileSync(join(club.folder, 'a.zip')));
    assert.equal(JSON.parse(zip['json/db/users.json'])[0].email, 'new@example.com');
    assert.equal(JSON.parse(zip['consents.json'])[0].purpose, 'ads');
    assert.equal(statSync(join(club.folder, 'a.zip')).mode & 0o777, 0o600);
    assert.deepEqual(
      readdirSync(club.folder).filter((name) => name.endsWith('.partial')),
      [],
    );
  });

  it('retention and map report', async () => {
    await club.sql("insert into visits values (1, '10.0.0.1', '2001-01-01')");
    const old = { store: 'db', table: 'visits', after: '1y', from: 'made', archive: { store: 'cold' } };
    club.writeMap(clubMap({ retention: { old } }));
    assert.match(await run('retention run old', 3), /--allow 1/);
    const [id] = /retention-[\w-]+/.exec(await run('retention run old --allow 1'))!;
    await run(`retention archive ${id} --out old.jsonl`);
    assert.equal(JSON.parse(readFileSync(join(club.folder, 'old.jsonl'), 'utf8')).row.ip, '10.0.0.1');
    writeFileSync(join(club.folder, 'report.jws'), await run(`retention report ${id}`));
    writeFileSync(join(club.folder, 'key.json'), JSON.stringify(club.ledger.keys.publicKeys()));
    assert.match(await run('retention verify report.jws --key key.json'), /^Valid.*"anonymized": 1/s);
    assert.match(await run('map report'), /Kept for +1y from made, then archived in cold/);
  });
});
