import { randomUUID } from 'node:crypto';
import type { CertificatePayload } from '../../src/certificate.js';
import { Ledger } from '../../src/ledger/ledger.js';
import { generateMasterKey, type MasterKey, parseMasterKey } from '../../src/ledger/master-key.js';
import { postgres } from '../servers/postgres.js';
import { query } from '../support/sql.js';

export const newMasterKey = () => parseMasterKey(generateMasterKey());

/** Call inside `describe`. What it opens is closed when the suite ends. */
export function useLedgers() {
  const opened: Ledger[] = [];
  before(async function () {
    await postgres(this);
  });
  after(() => Promise.all(opened.map((ledger) => ledger.close())));

  async function open(url: string, masterKey: MasterKey) {
    const ledger = await Ledger.open({ url, masterKey, connections: 4 });
    opened.push(ledger);
    return ledger;
  }
  async function create(masterKey = newMasterKey()) {
    const url = await (await postgres()).createDatabase();
    return { url, masterKey, ledger: await open(url, masterKey), another: () => open(url, masterKey) };
  }
  return { open, create };
}

/** Every row of every table as text, with binary columns readable. */
export async function ledgerText(url: string): Promise<string> {
  const tables = await query(url, "select tablename from pg_tables where schemaname = 'public'");
  const rows = await Promise.all(tables.map(({ tablename }) => query(url, `select * from "${tablename}"`)));
  return rows
    .flat()
    .flatMap(Object.values)
    .map((value) => (Buffer.isBuffer(value) ? value.toString('latin1') : JSON.stringify(value)))
    .join('\n');
}

export function certificateFor(request: string = randomUUID(), revision = 1): Omit<CertificatePayload, 'auditHead'> {
  const at = '2026-03-01T10:00:00.000Z';
  return {
    version: 1,
    request,
    revision,
    final: true,
    subject: { kind: 'customer', fingerprint: 'f1' },
    regulation: 'gdpr',
    receivedAt: at,
    deadline: at,
    issuedAt: at,
    mapDigest: 'd1',
    sweep: 'clean',
    notCovered: [],
    stores: [],
  };
}
