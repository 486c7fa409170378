import { PassingError } from '../errors.js';
import type { Json } from '../problem.js';
import { SIGNED_TYPES, verifySigned } from '../verify-certificate.js';
import { type AuditRow, type ChainEnd, EMPTY_LOG, entryHash, type HeadPayload } from './audit-chain.js';
import { type AuditVerification, verifyAuditLog } from './audit-verify.js';
import type { Database } from './database.js';
import { damaged } from './faults.js';
import type { Keys } from './keys.js';
import { type Page, type PageRequest, readPage } from './page.js';
import type { Statements } from './prepared.js';
import { storableText } from './storable-text.js';

/** It is kept for ever, so nothing in it may be personal data of a subject. */
export interface AuditEvent {
  event: string;
  request?: string;
  actor?: string;
  detail?: Json | object;
  /** An event with a key that the log already has is dropped. Keys are shared by all requests. */
  once?: string;
}

export interface AuditEntry {
  sequence: number;
  at: string;
  event: string;
  request?: string;
  actor?: string;
  detail?: Json;
  hash: string;
}

interface Waiting {
  event: AuditEvent;
  resolve(): void;
  reject(error: unknown): void;
}

const BATCH = 500;
const BROKEN_HASH = 'f'.repeat(64);

/** The append-only log. Each entry's hash covers all before it, and each write signs the new head. */
export class AuditLog {
  private readonly waiting: Waiting[] = [];
  private flushing = false;
  private ownHead?: ChainEnd & { jws: string };

  constructor(
    private readonly database: Database,
    private readonly keys: Keys,
  ) {}

  /** Resolves once the event is committed. Events that arrive during a write share the next transaction. */
  append(event: AuditEvent): Promise<void> {
    return new Promise((resolve, reject) => {
      this.waiting.push({ event, resolve, reject });
      if (!this.flushing) void this.flush();
    });
  }

  /**
   * Appends inside the caller's transaction, and gives the new end, or nothing if every event was a repeat.
   * All other writers wait until that transaction ends, so this should come late in it.
   */
  async appendWithin(queries: Statements, events: readonly AuditEvent[]): Promise<ChainEnd | undefined> {
    const drafts = events.map(toDraft);
    const [locked] = await queries.$queryRaw<{ head: string | null; last_sequence: number; seen: string[] }[]>`
      SELECT head, last_sequence::float8, seen FROM lock_audit_log(${drafts.flatMap(({ once }) => once ?? [])}::text[])`;
    const head = await this.readHead(locked?.head);
    const lastSequence = locked?.last_sequence ?? 0;
    // Work goes on after tampering, but from a hash that leaves the break in the chain: signing over it would hide it.
    let end = head && head.sequence >= lastSequence ? head : { sequence: lastSequence, hash: BROKEN_HASH };

    const seen = new Set(locked?.seen);
    const rows: AuditRow[] = [];
    const at = new Date();
    for (const draft of drafts) {
      if (draft.once !== null && seen.has(draft.once)) continue;
      if (draft.once !== null) seen.add(draft.once);
      const row = { ...draft, at, sequence: BigInt(end.sequence + 1) };
      end = { sequence: end.sequence + 1, hash: entryHash(end.hash, row) };
      rows.push({ ...row, hash: end.hash });
    }
    if (rows.length === 0) return undefined;
    await this.write(queries, rows, end);
    return end;
  }

  /** Signs the head of a new, empty log, so that a missing head is always a finding. */
  start(queries: Statements): Promise<void> {
    return this.write(queries, [], EMPTY_LOG);
  }

  /** The end of the log, with its signature. Kept elsewhere, `jws` later proves that the log was not rolled back. */
  async head(): Promise<ChainEnd & { jws: string }> {
    const row = await this.database.prisma.auditHead.findUnique({ where: { id: 1 } });
    const head = await this.readHead(row?.jws);
    if (!row || !head) throw damaged("The audit log's signed head");
    return { sequence: head.sequence, hash: head.hash, jws: row.jws };
  }

  /** Oldest first, unless `newestFirst`. */
  list(query: PageRequest & { request?: string; newestFirst?: boolean } = {}): Promise<Page<AuditEntry>> {
    const { request, newestFirst } = query;
    return readPage(
      query,
      (from, take) =>
        this.database.prisma.auditEntry.findMany({
          where: { request: request && storableText(request), sequence: newestFirst ? { lt: from } : { gt: from } },
          orderBy: { sequence: newestFirst ? 'desc' : 'asc' },
          take,
        }),
      (row) => row.sequence,
      toEntry,
    );
  }

  /** `anchors` are certificates or signed heads that were kept outside the ledger. */
  verify({ anchors = [] }: { anchors?: readonly string[] } = {}): Promise<AuditVerification> {
    return verifyAuditLog(this.database.prisma, this.keys.publicKeys(), anchors);
  }

  private async flush(): Promise<void> {
    this.flushing = true;
    while (this.waiting.length > 0) await this.commit(this.waiting.splice(0, BATCH));
    this.flushing = false;
  }

  private async commit(batch: Waiting[]): Promise<void> {
    const events = batch.map(({ event }) => event);
    try {
      await this.database.preparedTransaction((queries) => this.appendWithin(queries, events));
      for (const { resolve } of batch) resolve();
    } catch (error) {
      if (batch.length === 1 || error instanceof PassingError) for (const { reject } of batch) reject(error);
      // One event that cannot be stored must not fail its neighbours.
      else for (const one of batch) await this.commit([one]);
    }
  }

  private async write(queries: Statements, rows: AuditRow[], { sequence, hash }: ChainEnd): Promise<void> {
    const payload: HeadPayload = { version: 1, sequence, hash, at: new Date().toISOString() };
    const jws = this.keys.sign(payload, SIGNED_TYPES.auditHead);
    const json = JSON.stringify(rows.map((row) => ({ ...row, sequence: Number(row.sequence) })));
    await queries.$executeRaw`
      WITH entries AS (
        INSERT INTO audit_entries SELECT * FROM json_populate_recordset(NULL::audit_entries, ${json}::text::json)
      )
      INSERT INTO audit_head (id, jws) VALUES (1, ${jws}) ON CONFLICT (id) DO UPDATE SET jws = excluded.jws`;
    this.ownHead = { sequence, hash, jws };
  }

  private async readHead(jws: string | null | undefined): Promise<ChainEnd | undefined> {
    if (!jws) return undefined;
    if (jws === this.ownHead?.jws) return this.ownHead;
    const verified = await verifySigned<HeadPayload>(jws, this.keys.publicKeys(), SIGNED_TYPES.auditHead);
    return verified.valid ? verified.payload : undefined;
  }
}

function toDraft({ event, request, actor, detail, once }: AuditEvent): Omit<AuditRow, 'sequence' | 'at' | 'hash'> {
  const optional = (text?: string) => (typeof text === 'string' ? storableText(text) : null);
  return {
    event: storableText(event),
    request: optional(request),
    actor: optional(actor),
    detail: JSON.stringify(detail) ?? null,
    once: optional(once),
  };
}

function toEntry({ sequence, at, event, request, actor, detail, hash }: AuditRow): AuditEntry {
  return {
    sequence: Number(sequence),
    at: at.toISOString(),
    event,
    ...(request !== null && { request }),
    ...(actor !== null && { actor }),
    ...(detail !== null && { detail: JSON.parse(detail) }),
    hash,
  };
}
