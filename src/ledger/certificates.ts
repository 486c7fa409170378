import type { CertificatePayload } from '../certificate.js';
import { SIGNED_TYPES } from '../verify-certificate.js';
import type { AuditLog } from './audit.js';
import { CERTIFICATE_ISSUED } from './audit-chain.js';
import type { Database } from './database.js';
import { damaged } from './faults.js';
import type { Keys } from './keys.js';
import type { Statements } from './prepared.js';
import type { Requests } from './requests.js';
import { storableText } from './storable-text.js';
import type { Tombstone, Tombstones } from './tombstones.js';
import type { Vault } from './vault.js';

export interface IssueOptions {
  tombstone?: Tombstone;
  /** The vault scope that ends with this certificate. */
  destroyScope?: string;
}

export interface CertificateRevision {
  revision: number;
  final: boolean;
  issuedAt: string;
}

interface Parts {
  keys: Keys;
  audit: AuditLog;
  vault: Vault;
  requests: Requests;
  tombstones: Tombstones;
}

export class Certificates {
  constructor(
    private readonly database: Database,
    private readonly parts: Parts,
  ) {}

  /**
   * Signs and stores the certificate, audits it, writes the tombstone, releases the request's claims and destroys the
   * scope: all of it or none. A repeat for the same request and revision returns the first JWS.
   */
  issue(payload: Omit<CertificatePayload, 'auditHead'>, options: IssueOptions = {}): Promise<string> {
    const { keys, audit, vault, requests, tombstones } = this.parts;
    const { request, revision, final, issuedAt } = payload;
    return this.database.preparedTransaction(async (queries) => {
      if (options.tombstone) await tombstones.write(options.tombstone, queries);
      await requests.releaseClaims(request, queries);
      if (options.destroyScope) await vault.destroy(options.destroyScope, queries);

      const once = JSON.stringify([CERTIFICATE_ISSUED, request, revision]);
      const entry = await audit.appendWithin(queries, [
        { event: CERTIFICATE_ISSUED, request, detail: { revision, final }, once },
      ]);
      if (!entry) {
        const first = await read(queries, request, revision);
        if (!first) throw damaged('A certificate');
        return first;
      }
      const jws = keys.sign({ ...payload, auditHead: entry.hash }, SIGNED_TYPES.certificate);
      await queries.$executeRaw`
        INSERT INTO certificates (request, revision, final, issued_at, audit_sequence, jws)
        VALUES (${request}, ${revision}, ${final}, ${issuedAt}, ${entry.sequence}, ${jws})`;
      return jws;
    });
  }

  /** The compact JWS of that revision, or of the latest. */
  get(request: string, revision?: number): Promise<string | undefined> {
    return read(this.database.prepared, storableText(request), revision);
  }

  /** Oldest first. */
  async revisions(request: string): Promise<CertificateRevision[]> {
    const rows = await this.database.prisma.certificate.findMany({
      where: { request: storableText(request) },
      select: { revision: true, final: true, issuedAt: true },
      orderBy: { revision: 'asc' },
    });
    return rows.map((row) => ({ ...row, issuedAt: row.issuedAt.toISOString() }));
  }
}

async function read(queries: Statements, request: string, revision?: number): Promise<string | undefined> {
  const [row] = await queries.$queryRaw<{ jws: string }[]>`
    SELECT jws FROM certificates WHERE request = ${request} AND revision = coalesce(${revision}::float8, revision)
    ORDER BY revision DESC LIMIT 1`;
  return row?.jws;
}
