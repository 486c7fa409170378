import { randomUUID } from 'node:crypto';
import { badField, notFound, outdated, Refusal } from '../access/refusal.js';
import { lock } from '../access/secrets.js';
import { addDuration } from '../duration.js';
import type { Queries } from '../ledger/database.js';
import type { Webhook as WebhookRow } from '../ledger/generated/client.js';
import { mapPage, readByTime } from '../ledger/keyset.js';
import type { Ledger } from '../ledger/ledger.js';
import type { Page, PageRequest } from '../ledger/page.js';
import { newWebhookSecret } from '../stores/processors/standard-webhooks.js';
import { FAULTS, judgeUrl, type Reach, reachFromEnvironment } from './address-guard.js';
import { audienceRenewed } from './audience.js';
import type { Courier } from './courier.js';
import { Deliveries } from './deliveries.js';

export interface NewWebhook {
  url: string;
  events: string[];
  description?: string;
}

export type Webhook = ReturnType<typeof toWebhook>;

const MOST_WEBHOOKS = 50;

/** Subscriptions to events. Each change is in the audit log. */
export class Webhooks {
  readonly deliveries: Deliveries;
  private readonly ledger: Ledger;

  constructor(
    courier: Courier,
    private readonly reach: Reach = reachFromEnvironment(),
  ) {
    this.ledger = courier.ledger;
    this.deliveries = new Deliveries(courier);
  }

  /** For a quick answer. Each delivery is judged again. */
  async checkUrl(url: string, field = 'url'): Promise<void> {
    const verdict = await judgeUrl(url, this.reach);
    if ('fault' in verdict) throw badField(field, FAULTS[verdict.fault], verdict.fault);
  }

  async create({ url, events, description = '' }: NewWebhook, by: string): Promise<Webhook & { secret: string }> {
    await this.checkUrl(url);
    if ((await this.ledger.prisma.webhook.count()) >= MOST_WEBHOOKS)
      throw new Refusal(409, 'too_many_webhooks', `There may be ${MOST_WEBHOOKS} webhooks. Delete one first.`);
    const [id, secret] = [`hook-${randomUUID()}`, newWebhookSecret()];
    const data = { id, url, events, description, createdBy: by, secret: lock(this.ledger, id, secret) };
    const webhook = await this.audited('webhook_created', by, (queries) => queries.webhook.create({ data }));
    await audienceRenewed();
    return { ...webhook, secret };
  }

  async list(request: PageRequest = {}): Promise<Page<Webhook>> {
    const page = await readByTime(request, ['createdAt', 'asc'], (window) =>
      this.ledger.prisma.webhook.findMany(window),
    );
    return mapPage(page, toWebhook);
  }

  async get(id: string): Promise<Webhook> {
    return toWebhook(await rowOf(this.ledger.prisma, id));
  }

  async change(
    id: string,
    { ifVersion, ...changes }: Partial<NewWebhook> & { enabled?: boolean; ifVersion?: number },
    by: string,
  ): Promise<Webhook> {
    const before = await this.get(id);
    if (changes.url !== undefined && changes.url !== before.url) await this.checkUrl(changes.url);
    const webhook = await this.audited('webhook_changed', by, async (queries) => {
      const data = { ...changes, version: { increment: 1 } };
      const [row] = await queries.webhook.updateManyAndReturn({ where: { id, version: ifVersion }, data });
      if (!row) throw outdated('webhook', toWebhook(await rowOf(queries, id)));
      return row;
    });
    if (changes.events || changes.enabled) await audienceRenewed();
    return webhook;
  }

  async delete(id: string, by: string): Promise<void> {
    await this.audited('webhook_deleted', by, async (queries) => {
      const row = await rowOf(queries, id);
      await queries.webhook.deleteMany({ where: { id } });
      return row;
    });
  }

  async rotateSecret(id: string, overlap: string, by: string): Promise<Webhook & { secret: string }> {
    const secret = newWebhookSecret();
    const previousUntil = addDuration(Date.now(), overlap);
    if (!(previousUntil <= addDuration(Date.now(), '30d'))) throw badField('overlap', 'The overlap is at most 30d.');
    const webhook = await this.audited('webhook_secret_rotated', by, async (queries) => {
      const { secret: previousSecret } = await rowOf(queries, id);
      const data = { previousSecret, previousUntil, secret: lock(this.ledger, id, secret), version: { increment: 1 } };
      return queries.webhook.update({ where: { id }, data });
    });
    return { ...webhook, secret };
  }

  private audited(event: string, actor: string, work: (queries: Queries) => Promise<WebhookRow>): Promise<Webhook> {
    return this.ledger.transaction(async (queries) => {
      const row = await work(queries);
      // The rest of a URL is often a secret of the receiver's.
      const detail = { webhook: row.id, host: new URL(row.url).host, events: row.events, enabled: row.enabled };
      await this.ledger.audit.appendWithin(queries, [{ event, actor, detail }]);
      return toWebhook(row);
    });
  }
}

async function rowOf(queries: Queries, id: string): Promise<WebhookRow> {
  const row = await queries.webhook.findUnique({ where: { id } });
  if (!row) throw notFound('webhook');
  return row;
}

function toWebhook({
  id,
  url,
  description,
  events,
  enabled,
  previousUntil,
  createdBy,
  createdAt,
  version,
}: WebhookRow) {
  return {
    id,
    url,
    description,
    events,
    enabled,
    createdBy,
    version,
    createdAt: createdAt.toISOString(),
    previousSecretUntil: previousUntil && previousUntil > new Date() ? previousUntil.toISOString() : undefined,
  };
}
