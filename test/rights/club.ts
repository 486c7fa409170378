import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { strFromU8, unzipSync } from 'fflate';
import { getExport, readExport, requestExport } from '../../src/rights/export/exports.js';
import { rectificationResult, requestRectification } from '../../src/rights/rectify/rectify.js';
import { readArchive } from '../../src/rights/retention/archive.js';
import type { RetentionRun } from '../../src/rights/shapes.js';
import { stopAtEnd } from '../servers/kit.js';
import { postgres } from '../servers/postgres.js';
import { startApi } from '../support/api.js';
import { startEfface } from '../support/efface.js';
import { eventually } from '../support/eventually.js';
import { query } from '../support/sql.js';
import { tempFolder } from '../support/temp-folder.js';

const SCHEMA = `
  create table users (id int primary key, email text unique, name varchar(30), password text, card text, seen date);
  create table posts (id int primary key, user_id int references users, editor_id int references users, body text,
    signed text, photo text, made timestamptz);
  create table replies (id int primary key, post_id int references posts, user_id int references users, body text);
  create table messages (id int primary key, sender int references users, recipient int references users, body text);
  create table invites (id int primary key, guests jsonb);
  create table visits (id int primary key, ip text, made date);`;

const user = (column: string) => ({ column, table: 'users' });

export function clubMap(more: object = {}) {
  const tables = {
    users: {
      erase: 'delete',
      columns: {
        name: { class: 'confidential', mask: 'name', rectify: 'user.name' },
        password: { secret: true },
        card: { class: 'restricted', mask: 'card' },
      },
    },
    posts: {
      ownedBy: [user('user_id')],
      mentions: [user('editor_id')],
      files: [{ column: 'photo', store: 'media' }],
      erase: 'delete',
      columns: { signed: { rectify: 'user.name' } },
    },
    replies: { ownedBy: [{ column: 'post_id', table: 'posts' }, user('user_id')], erase: 'delete' },
    messages: { sharedBy: [user('sender'), user('recipient')], erase: 'delete' },
    invites: { mentions: [{ column: 'guests', path: '$.to[*]', identifier: 'user.email' }] },
    visits: { erase: 'anonymize', set: { ip: 'random' }, keep: ['made'] },
  };
  const newsletter = { ownedBy: [{ column: 'address', identifier: 'user.email' }], erase: 'delete' };
  return {
    version: 1,
    subjects: { user: { store: 'db', table: 'users', identifiers: { id: 'id', email: 'email' } } },
    stores: {
      db: { type: 'postgres', url: '${DB_URL}', tables },
      mailing: { type: 'postgres', url: '${MAILING_URL}', tables: { newsletter } },
      media: { type: 'folder', path: 'media' },
      cold: { type: 'folder', path: 'cold' },
    },
    consent: { news: { version: 2, erases: ['mailing'] }, ads: { version: 'a' } },
    ...more,
  };
}

export type Club = Awaited<ReturnType<typeof openClub>>;

let shared: Promise<Club> | undefined;

/** One deployment serves every test of the rights. Each suite gets it with empty tables, and each test with the usual map. */
export function useClub(take: (club: Club) => unknown): void {
  let club: Club;
  before(async function () {
    // Outside the shared promise, so that each suite is skipped where there is no server.
    await postgres(this);
    shared ??= openClub(this).then((opened) => {
      stopAtEnd({ stop: opened.stop, kill() {} });
      return opened;
    });
    club = await shared;
    await club.sql('truncate users, posts, replies, messages, invites, visits');
    await club.ledger.prisma.$executeRaw`TRUNCATE exports, retention_runs, retention_done`;
    take(club);
  });
  afterEach(() => club?.writeMap(clubMap()));
}

/** Two databases and two folders, with a deployment and its API in front. */
async function openClub(context: Mocha.Context) {
  const server = await postgres(context);
  const [url, mailingUrl] = [await server.createDatabase(), await server.createDatabase()];
  await query(url, SCHEMA);
  await query(mailingUrl, 'create table newsletter (id serial primary key, address text)');
  const folder = tempFolder('club');
  for (const name of ['media', 'cold']) mkdirSync(join(folder, name));
  const efface = await startEfface(context, {
    map: clubMap(),
    folder,
    variables: { DB_URL: url, MAILING_URL: mailingUrl },
  });
  const api = await startApi(efface);
  const officer = await api.token('privacy_officer');
  let last = 0;
  const club = {
    ...{ ...efface, url, mailingUrl, api, officer },
    sql: (text: string) => query(url, text),

    async addUser(seen = '2999-01-01') {
      const id = ++last;
      const email = `person${id}@example.com`;
      await query(
        url,
        `insert into users values (${id}, '${email}', 'Name ${id}', 'hash-${id}', '4242424242421234', '${seen}')`,
      );
      await query(mailingUrl, `insert into newsletter (address) values (' ${email.toUpperCase()}')`);
      return { id, email, asked: { subject: 'user', identifiers: { id: String(id) } } };
    },

    putFile(key: string, text: string) {
      const path = join(folder, 'media', key);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, text);
      return path;
    },

    /** Asks for an export through the API, and gives the path that downloads it. */
    async exportLink(asked: object) {
      const { id } = (await officer.post('/v1/exports', asked)).body;
      const { state, problems } = await eventually(async () => {
        const { body } = await officer.get(`/v1/exports/${id}`);
        return body.state !== 'building' && body;
      });
      if (state !== 'ready') throw new Error(JSON.stringify(problems));
      return { id, path: new URL((await officer.post(`/v1/exports/${id}/link`)).body.url).pathname };
    },

    async exported(asked) {
      const { id } = await requestExport(efface.operations, { ...asked, by: 'test' });
      const built = await eventually(async () => {
        const now = (await getExport(efface.ledger, id))!;
        return now.state !== 'building' && now;
      });
      if (built.state !== 'ready') throw new Error(JSON.stringify(built.problems));
      return unzipped(await buffer(readExport(efface.ledger, built)));
    },

    async rectified(asked, set: Record<string, string>, moveFiles = false) {
      const started = await requestRectification(efface.operations, { ...asked, set, moveFiles, by: 'test' });
      return rectificationResult(efface.operations, started);
    },

    /** Starts the rule `old`. The run before may have ended in the ledger and not yet in Temporal. */
    startRun: (terms = {}): Promise<RetentionRun> =>
      eventually(async () => {
        const { status, body } = await officer.post('/v1/retention/runs', { rule: 'old', ...terms });
        if (status !== 202) throw new Error(body.detail);
        return body;
      }),

    ended: (id: string) =>
      eventually(async () => {
        const { body } = await officer.get(`/v1/retention/runs/${id}`);
        return body.state !== 'running' && body;
      }),

    ran: async (terms = {}): Promise<any> => club.ended((await club.startRun(terms)).id),

    archived: (run: RetentionRun): Promise<any[]> =>
      efface.site.use((site) => Readable.from(readArchive(site, efface.ledger, run)).toArray()),

    auditText: async () =>
      JSON.stringify((await efface.ledger.prisma.auditEntry.findMany()).map(({ sequence, ...entry }) => entry)),

    async stop() {
      await api.stop();
      await efface.stop();
    },
  };
  return club;
}

export function unzipped(bytes: Uint8Array): Record<string, string> {
  return Object.fromEntries(Object.entries(unzipSync(bytes)).map(([name, content]) => [name, strFromU8(content)]));
}
