import assert from 'node:assert/strict';
import { EMPTY_LOG, entryHash } from '../../src/ledger/audit-chain.js';
import type { Ledger } from '../../src/ledger/ledger.js';
import { query } from '../support/sql.js';
import { certificateFor, useLedgers } from './fixture.js';

describe('the audit log', () => {
  const ledgers = useLedgers();

  it('stays one chain under many workers, and drops repeats', async () => {
    const { ledger, another } = await ledgers.create();
    const workers = [ledger, await another(), await another()];
    const [during] = await Promise.all([
      ledger.audit.verify(),
      ...workers.flatMap(({ audit, certificates }, worker) => [
        ...Array.from({ length: 800 }, (_, n) => audit.append({ event: 'own', request: `r${n}`, detail: { worker } })),
        ...Array.from({ length: 50 }, (_, n) => audit.append({ event: 'shared', once: `k${n}` })),
        ...Array.from({ length: 10 }, (_, n) => certificates.issue(certificateFor(`r${n}`))),
      ]),
    ]);
    assert.deepEqual(during.problems, []);
    const { hash, sequence } = await ledger.audit.head();
    assert.equal(sequence, 2460);
    assert.deepEqual(await ledger.audit.verify(), {
      ok: true,
      entries: 2460,
      certificates: 10,
      head: hash,
      problems: [],
    });
  });

  it('keeps any text, and lists by request a page at a time', async () => {
    const { audit } = (await ledgers.create()).ledger;
    const detail = { text: '\0\ud800"\\ é', b: 1, a: 1e21 };
    for (const request of ['a', 'b', 'a', 'a']) await audit.append({ event: 'e', request, actor: 'x\0\ud800', detail });
    const first = await audit.list({ request: 'a', limit: 2 });
    const second = await audit.list({ request: 'a', limit: 2, cursor: first.next });
    assert.deepEqual(
      [...first.items, ...second.items].map(({ sequence }) => sequence),
      [1, 3, 4],
    );
    assert.equal(second.next, undefined);
    assert.deepEqual(first.items[0]!.detail, detail);
    assert.equal((await audit.verify()).ok, true);
    await assert.rejects(audit.list({ cursor: 'x' }), /cursor/);
    await assert.rejects(audit.list({ limit: 0 }), /limit/);
  });

  describe('after a change', () => {
    let ledger: Ledger;
    let url: string;
    const codes = async (anchors?: string[]) =>
      (await ledger.audit.verify({ anchors })).problems.map(({ code }) => code);
    // As a superuser can, with the triggers off.
    const change = (sql: string) => query(url, `set session_replication_role = replica; ${sql}`);

    before(async () => {
      ({ ledger, url } = await ledgers.create());
      for (const event of ['one', 'two']) await ledger.audit.append({ event, actor: 'ann', detail: { n: 1 } });
      await ledger.certificates.issue(certificateFor('r'));
      for (const event of ['four', 'five']) await ledger.audit.append({ event });
      for (const table of TABLES) await query(url, `create table saved_${table} as table ${table}`);
    });

    const TABLES = ['audit_entries', 'audit_head', 'certificates'];
    const restore = () =>
      change(TABLES.map((table) => `delete from ${table}; insert into ${table} table saved_${table}`).join(';'));
    afterEach(restore);

    it('refuses it by trigger', async () => {
      for (const sql of [
        "update audit_entries set event = 'x'",
        'delete from audit_entries',
        'truncate certificates',
      ]) {
        await assert.rejects(query(url, sql), /append-only/);
      }
      assert.deepEqual(await codes(), []);
    });

    const cases: [string, string][] = [
      ...["event = 'x'", "actor = 'bob'", 'actor = null', "request = ''", "once = 'x'", "hash = 'x'"]
        .concat(`detail = '{"n": 1}'`, "at = at + interval '1 ms'")
        .map((set): [string, string] => [`update audit_entries set ${set} where sequence = 2`, 'audit_entry_changed']),
      ['delete from audit_entries where sequence = 1', 'audit_entry_missing'],
      [
        'update audit_entries set sequence = -sequence where sequence < 3; update audit_entries set sequence = 3 + sequence where sequence < 0',
        'audit_entry_changed',
      ],
      ['delete from audit_entries where sequence = 5', 'audit_truncated'],
      ['delete from audit_entries where sequence = 5; delete from audit_head', 'audit_head_invalid'],
      ['truncate audit_entries, audit_head, certificates', 'audit_head_invalid'],
      ['delete from certificates', 'certificate_missing'],
      ["update certificates set request = 'other'", 'certificate_changed'],
    ];
    for (const [sql, code] of cases) {
      it(`finds it, also after more is appended: ${sql}`, async () => {
        await change(sql);
        assert.equal((await codes())[0], code);
        await ledger.audit.append({ event: 'later' });
        assert.notDeepEqual(await codes(), []);
      });
    }

    it('finds a chain that was wholly recomputed', async () => {
      let hash = EMPTY_LOG.hash;
      for (const row of await ledger.prisma.auditEntry.findMany({ orderBy: { sequence: 'asc' } })) {
        hash = entryHash(hash, { ...row, actor: 'bob' });
        await change(`update audit_entries set actor = 'bob', hash = '${hash}' where sequence = ${row.sequence}`);
      }
      assert.deepEqual(await codes(), ['audit_rewritten', 'audit_rewritten']);
      await change('delete from audit_head; delete from certificates');
      await ledger.audit.append({ event: 'later' });
      assert.ok((await codes()).includes('audit_entry_changed'));
    });

    it('finds a return to an older backup, given a head or certificate that was kept elsewhere', async () => {
      const anchors = [await ledger.certificates.issue(certificateFor('s')), (await ledger.audit.head()).jws];
      assert.deepEqual(await codes(anchors), []);
      await restore();
      for (const anchor of anchors) assert.deepEqual(await codes([anchor]), ['audit_rolled_back']);
      assert.deepEqual(await codes(['nonsense']), ['bad_anchor']);
    });
  });
});
