import { randomBytes, randomUUID } from 'node:crypto';
import { KEY_BYTES } from './cipher.js';
import type { Database, Queries } from './database.js';
import type { SubjectKey as SubjectKeyRow } from './generated/client.js';
import type { Keyring } from './keyring.js';

export interface SubjectKey {
  id: string;
  secret: Buffer;
}

const PAGE = 1000;

/** The keys behind `efface/crypto`. Each reader says how long it will cache a key before it is given it. */
export class SubjectKeys {
  constructor(
    private readonly database: Database,
    private readonly keyring: Keyring,
  ) {}

  /** Makes the key on first use. A name is `destroyed` only while its erasure runs: then a newcomer may have it. */
  async named(nameHash: string, cacheMs: number): Promise<SubjectKey | 'destroyed'> {
    const { subjectKey } = this.database.prisma;
    const row = await subjectKey.findFirst({ where: { nameHash } });
    if (row) return this.handOut(row, cacheMs);
    const id = randomUUID();
    const secret = randomBytes(KEY_BYTES);
    const { count } = await this.keyring.wrapAndStore(secret, subjectKeyContext(id), (wrapped) =>
      subjectKey.createMany({ data: { id, nameHash, cacheMs, ...wrapped }, skipDuplicates: true }),
    );
    return count === 1 ? { id, secret } : this.named(nameHash, cacheMs);
  }

  async withId(id: string, cacheMs: number): Promise<SubjectKey | 'destroyed' | undefined> {
    const row = await this.database.prisma.subjectKey.findFirst({ where: { id } });
    return row ? this.handOut(row, cacheMs) : undefined;
  }

  /** The ids of all destroyed keys. They are random, and say nothing of anyone. */
  async *destroyed(): AsyncGenerator<string> {
    let after: string | undefined;
    do {
      const rows: { id: string }[] = await this.database.prisma.subjectKey.findMany({
        where: { id: { gt: after }, destroyedAt: { not: null }, cacheMs: { not: null } },
        select: { id: true },
        orderBy: { id: 'asc' },
        take: PAGE,
      });
      yield* rows.map(({ id }) => id);
      after = rows[PAGE - 1]?.id;
    } while (after !== undefined);
  }

  /** Destroys those of these keys that a restore brought back, and says how many that was. */
  async destroyAgain(ids: string[], within: Queries = this.database.prisma): Promise<number> {
    const gone = { nameHash: null, wrappedKey: null, wrappingKeyId: null, destroyedAt: new Date() };
    const { count } = await within.subjectKey.updateMany({ where: { id: { in: ids }, destroyedAt: null }, data: gone });
    await within.subjectKey.createMany({ data: ids.map((id) => ({ id, cacheMs: 0, ...gone })), skipDuplicates: true });
    return count;
  }

  private async handOut(row: SubjectKeyRow, cacheMs: number): Promise<SubjectKey | 'destroyed'> {
    const { id, wrappedKey, wrappingKeyId } = row;
    if (!wrappedKey || !wrappingKeyId) return 'destroyed';
    if ((row.cacheMs ?? 0) < cacheMs) {
      const noted = await this.database.prisma.$executeRaw`
        UPDATE subject_keys SET cache_ms = greatest(cache_ms, ${cacheMs}) WHERE id = ${id}::uuid AND destroyed_at IS NULL`;
      if (noted === 0) return 'destroyed';
    }
    try {
      return { id, secret: await this.keyring.unwrap({ wrappedKey, wrappingKeyId }, subjectKeyContext(id)) };
    } catch (error) {
      // An application has no retries of Temporal's to carry it over a rotation between the two reads.
      const fresh = await this.database.prisma.subjectKey.findFirst({ where: { id } });
      if (!fresh || fresh.wrappingKeyId === wrappingKeyId) throw error;
      return this.handOut(fresh, cacheMs);
    }
  }
}

export function subjectKeyContext(id: string): string[] {
  return ['subject key', id];
}
