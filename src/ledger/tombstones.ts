import type { Marks } from '../row-marks.js';
import type { Database } from './database.js';
import type { Tombstone as TombstoneRow } from './generated/client.js';
import type { Keys } from './keys.js';
import type { Statements } from './prepared.js';

/** All that stays of an erased subject: keyed fingerprints, enough to know them again after a restore. */
export interface Tombstone {
  request: string;
  subject: string;
  erasedAt: string;
  /** The fingerprint of the row's key. Absent where the subject had no row. */
  key?: string;
  identifiers: Record<string, string[]>;
  marks?: Marks;
  /** The key that made the fingerprints. This ledger's own, unless given. */
  fingerprintKeyId?: string;
}

const PAGE = 1000;

export class Tombstones {
  constructor(
    private readonly database: Database,
    private readonly keys: Keys,
  ) {}

  /** A request's first tombstone stays. */
  async write(tombstone: Tombstone, within?: Statements): Promise<void> {
    await this.writeMany([tombstone], within);
  }

  /** Returns how many were new. */
  async writeMany(tombstones: readonly Tombstone[], within: Statements = this.database.prepared): Promise<number> {
    const rows = tombstones.map(({ request, subject, erasedAt, key, identifiers, marks, fingerprintKeyId }) => ({
      request,
      subject,
      erased_at: erasedAt,
      key,
      identifiers,
      marks,
      fingerprint_key_id: fingerprintKeyId ?? this.keys.fingerprintKeyId,
    }));
    const [result] = await within.$queryRaw<{ written: number }[]>`
      WITH written AS (
        INSERT INTO tombstones SELECT * FROM json_populate_recordset(NULL::tombstones, ${JSON.stringify(rows)}::text::json)
        ON CONFLICT DO NOTHING RETURNING request, key, identifiers
      ), indexed AS (
        INSERT INTO tombstone_fingerprints (fingerprint, request)
        SELECT key, request FROM written WHERE key IS NOT NULL
        UNION SELECT jsonb_array_elements_text(value), request FROM written, jsonb_each(identifiers)
      )
      SELECT count(*)::int AS written FROM written`;
    return result?.written ?? 0;
  }

  async get(request: string): Promise<Tombstone | undefined> {
    const row = await this.database.prisma.tombstone.findUnique({ where: { request } });
    return row ? toTombstone(row) : undefined;
  }

  /** The tombstones that hold any of these fingerprints, oldest first. */
  async matching(fingerprints: readonly string[]): Promise<Tombstone[]> {
    const rows = await this.database.prisma.$queryRaw<TombstoneRow[]>`
      SELECT request, subject, erased_at AS "erasedAt", key, identifiers, marks, fingerprint_key_id AS "fingerprintKeyId"
      FROM tombstones
      WHERE request IN (SELECT request FROM tombstone_fingerprints WHERE fingerprint = ANY (${fingerprints}::text[]))
      ORDER BY erased_at, request`;
    return rows.map(toTombstone);
  }

  /** Every tombstone, read a page at a time. */
  async *list({ subject }: { subject?: string } = {}): AsyncGenerator<Tombstone> {
    let after: string | undefined;
    do {
      const rows: TombstoneRow[] = await this.database.prisma.tombstone.findMany({
        where: { subject, request: { gt: after } },
        orderBy: { request: 'asc' },
        take: PAGE,
      });
      yield* rows.map(toTombstone);
      after = rows[PAGE - 1]?.request;
    } while (after !== undefined);
  }
}

function toTombstone(row: TombstoneRow): Tombstone {
  const { request, subject, erasedAt, key, identifiers, marks, fingerprintKeyId } = row;
  return {
    request,
    subject,
    erasedAt: erasedAt.toISOString(),
    ...(key !== null && { key }),
    identifiers: identifiers as Tombstone['identifiers'],
    ...(marks !== null && { marks: marks as Tombstone['marks'] }),
    fingerprintKeyId,
  };
}
