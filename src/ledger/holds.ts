import { randomUUID } from 'node:crypto';
import { UsageError } from '../errors.js';
import type { AuditLog } from './audit.js';
import type { Database } from './database.js';
import type { Hold as HoldRow } from './generated/client.js';
import { mapPage, readByTime } from './keyset.js';
import type { Page, PageRequest } from './page.js';
import { storableText } from './storable-text.js';

export interface NewHold {
  subject: string;
  fingerprints: readonly string[];
  reason: string;
  by: string;
}

export interface Hold extends NewHold {
  id: string;
  placedAt: string;
  releasedBy?: string;
  releasedAt?: string;
}

/** Legal holds. Placing and releasing one each write their audit entry in the same transaction. */
export class Holds {
  constructor(
    private readonly database: Database,
    private readonly audit: AuditLog,
  ) {}

  /** A repeat of a hold that is still in force returns that hold. */
  async place({ subject, fingerprints, reason, by }: NewHold): Promise<Hold> {
    if (fingerprints.length === 0) throw new UsageError('A hold needs at least one identifier of its subject.');
    const same = { subject, reason: storableText(reason), placedBy: storableText(by) };
    const sorted = [...new Set(fingerprints)].sort();
    return this.database.transaction(async (queries) => {
      await queries.$executeRaw`SELECT pg_advisory_xact_lock(1701209697, 4)`;
      const existing = await queries.hold.findFirst({
        where: { ...same, fingerprints: { equals: sorted }, releasedAt: null },
      });
      if (existing) return toHold(existing);
      const row = await queries.hold.create({ data: { ...same, id: `hold-${randomUUID()}`, fingerprints: sorted } });
      await this.audit.appendWithin(queries, [{ event: 'hold_placed', actor: by, detail: { hold: row.id, subject } }]);
      return toHold(row);
    });
  }

  /** Gives nothing for an unknown id. A repeat keeps the first release. */
  release(holdId: string, by: string): Promise<Hold | undefined> {
    const id = storableText(holdId);
    return this.database.transaction(async (queries) => {
      const { count } = await queries.hold.updateMany({
        where: { id, releasedAt: null },
        data: { releasedAt: new Date(), releasedBy: storableText(by) },
      });
      const row = await queries.hold.findUnique({ where: { id } });
      if (count > 0)
        await this.audit.appendWithin(queries, [{ event: 'hold_released', actor: by, detail: { hold: id } }]);
      return row ? toHold(row) : undefined;
    });
  }

  /** The holds in force on any of these fingerprints. */
  async matching(fingerprints: readonly string[]): Promise<Hold[]> {
    const rows = await this.database.prisma.hold.findMany({
      where: { releasedAt: null, fingerprints: { hasSome: [...fingerprints] } },
      orderBy: { placedAt: 'asc' },
    });
    return rows.map(toHold);
  }

  /** Whether any hold at all is in force. */
  async any(): Promise<boolean> {
    return (
      (await this.database.prepared.$queryRaw<unknown[]>`SELECT 1 FROM holds WHERE released_at IS NULL LIMIT 1`)
        .length > 0
    );
  }

  /** The holds in force, or with `released` all that were ever placed. */
  async list({ released }: { released?: boolean } = {}): Promise<Hold[]> {
    return (await this.page({ released })).items;
  }

  /** The same by page, oldest first. `shows` chooses among the kinds of subject. */
  async page(query: PageRequest & { released?: boolean }, shows?: (subject: string) => boolean): Promise<Page<Hold>> {
    const { hold: table } = this.database.prisma;
    const kinds = shows && (await table.groupBy({ by: 'subject' })).map(({ subject }) => subject).filter(shows);
    const wanted = { releasedAt: query.released ? undefined : null, subject: { in: kinds } };
    const page = await readByTime(query, ['placedAt', 'asc'], (window) =>
      table.findMany({ ...window, where: { ...window.where, ...wanted } }),
    );
    return mapPage(page, toHold);
  }
}

function toHold({ id, subject, fingerprints, reason, placedBy, placedAt, releasedBy, releasedAt }: HoldRow): Hold {
  return {
    id,
    subject,
    fingerprints,
    reason,
    by: placedBy,
    placedAt: placedAt.toISOString(),
    ...(releasedAt && { releasedAt: releasedAt.toISOString(), releasedBy: releasedBy ?? undefined }),
  };
}
