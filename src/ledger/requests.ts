import type { Json } from '../problem.js';
import type { Database } from './database.js';
import { escapeLike } from './escape-like.js';
import type { Request as RequestRow } from './generated/client.js';
import { type Page, type PageRequest, readPage } from './page.js';
import type { Statements } from './prepared.js';
import { storableText } from './storable-text.js';

export interface NewRequest {
  id: string;
  /** The kind of subject. */
  subject: string;
  /** Of what was asked, to tell a repeat of a request from a reuse of its id. */
  askedFingerprint: string;
  receivedAt: Date | string;
  requestedBy?: string;
}

export interface RequestRecord {
  id: string;
  subject: string;
  askedFingerprint: string;
  receivedAt: string;
  requestedBy?: string;
  state: string;
  deadline?: string;
  /** Null until the first save. */
  status: Json;
  sequence: number;
  closedAt?: string;
}

export interface RequestUpdate {
  state: string;
  deadline?: Date | string;
  status: Json | object;
  sequence: number;
}

const CLOSED_STATES = ['completed', 'cancelled', 'duplicate'];

/** A mirror of each workflow's status, for lists and for after Temporal's retention. Nothing polls it for work. */
export class Requests {
  constructor(private readonly database: Database) {}

  /** On a repeat, `created` is false and the record is the first one. */
  async open(request: NewRequest): Promise<{ created: boolean; record: RequestRecord }> {
    const { id, subject, askedFingerprint, receivedAt, requestedBy } = request;
    const [created] = await this.database.prepared.$queryRaw<RequestRow[]>`
      INSERT INTO requests (id, subject, asked_fingerprint, received_at, requested_by)
      VALUES (${id}, ${subject}, ${askedFingerprint}, ${new Date(receivedAt).toISOString()}, ${requestedBy && storableText(requestedBy)})
      ON CONFLICT DO NOTHING
      RETURNING id, subject, asked_fingerprint AS "askedFingerprint", received_at AS "receivedAt",
        requested_by AS "requestedBy", state, status, sequence`;
    const row = created ?? (await this.database.prisma.request.findUniqueOrThrow({ where: { id } }));
    return { created: created !== undefined, record: toRecord(row) };
  }

  /** A save with a lower sequence than the stored one is a late retry, and is dropped. */
  async save(id: string, { state, deadline, status, sequence }: RequestUpdate): Promise<void> {
    await this.database.prepared.$executeRaw`
      UPDATE requests SET state = ${state}, status = ${JSON.stringify(status)}::text::json, sequence = ${sequence},
        deadline = coalesce(${deadline ? new Date(deadline).toISOString() : null}::timestamptz, deadline),
        closed_at = CASE WHEN ${CLOSED_STATES.includes(state)}::boolean THEN coalesce(closed_at, now()) END
      WHERE id = ${id} AND sequence <= ${sequence}`;
  }

  async get(id: string): Promise<RequestRecord | undefined> {
    const row = await this.database.prisma.request.findUnique({ where: { id: storableText(id) } });
    return row ? toRecord(row) : undefined;
  }

  /** Newest first. `search` is the start of an id. */
  list(
    query: PageRequest & { state?: string | readonly string[]; subject?: string; search?: string } = {},
  ): Promise<Page<RequestRecord>> {
    const { state, subject, search } = query;
    const where = {
      state: state ? { in: [state].flat().map(storableText) } : undefined,
      subject: subject ? storableText(subject) : undefined,
      id: search ? { startsWith: escapeLike(storableText(search)) } : undefined,
    };
    return readPage(
      query,
      (from, take) =>
        this.database.prisma.request.findMany({
          where: { ...where, position: { lt: from } },
          orderBy: { position: 'desc' },
          take,
        }),
      (row) => row.position,
      toRecord,
    );
  }

  /** Claims every fingerprint, or none: then it returns the id of another request that holds one. */
  async claim(id: string, fingerprints: readonly string[]): Promise<string | undefined> {
    const [row] = await this.database.prepared.$queryRaw<{ holder: string | null }[]>`
      SELECT claim_all(${id}, ${fingerprints}::text[]) AS holder`;
    return row?.holder ?? undefined;
  }

  async releaseClaims(id: string, within: Statements = this.database.prepared): Promise<void> {
    await within.$executeRaw`DELETE FROM claims WHERE request = ${id}`;
  }
}

function toRecord(row: RequestRow): RequestRecord {
  return {
    id: row.id,
    subject: row.subject,
    askedFingerprint: row.askedFingerprint,
    receivedAt: row.receivedAt.toISOString(),
    ...(row.requestedBy !== null && { requestedBy: row.requestedBy }),
    state: row.state,
    ...(row.deadline && { deadline: row.deadline.toISOString() }),
    status: row.status as Json,
    sequence: Number(row.sequence),
    ...(row.closedAt && { closedAt: row.closedAt.toISOString() }),
  };
}
