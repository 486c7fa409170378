import { randomUUID } from 'node:crypto';
import { notFound, Refusal } from '../access/refusal.js';
import { unlock } from '../access/secrets.js';
import type { WebhookDelivery as DeliveryRow, Webhook as WebhookRow } from '../ledger/generated/client.js';
import { type Page, type PageRequest, readPage } from '../ledger/page.js';
import type { Json } from '../problem.js';
import { signWebhook } from '../stores/processors/standard-webhooks.js';
import { DELIVERY_WORKFLOW, retryNowSignal, type Tried } from '../workflows/webhooks/contract.js';
import type { Reach } from './address-guard.js';
import { audienceOf } from './audience.js';
import { type Courier, deliveryWorkflowId, dispatch, messageId } from './courier.js';
import { type EventType, isSubscribed } from './event-types.js';
import { isDelivered, type Posted, post } from './post.js';

export interface Delivery {
  id: string;
  webhook: string;
  type: string;
  state: 'pending' | 'delivered' | 'failed';
  payload: unknown;
  attempts: { at: string; status?: number; fault?: string }[];
  createdAt: string;
}

export type EventData = Record<string, Json | undefined>;

const GONE = 410;
const MOST_ATTEMPTS_KEPT = 50;

export class Deliveries {
  constructor(private readonly courier: Courier) {}

  /** Starts a delivery to each subscriber. A repeat with the same `once` starts none. */
  async publish(type: EventType, data: EventData, once: string): Promise<void> {
    const { webhooks } = await audienceOf(this.courier.ledger);
    const subscribers = webhooks.filter(({ events }) => isSubscribed(events, type));
    await Promise.all(subscribers.map(({ id }) => this.send(id, type, data, once)));
  }

  async test(webhookId: string): Promise<Delivery> {
    await this.requireEnabled(webhookId);
    return this.get(webhookId, await this.send(webhookId, 'webhook.test', {}, randomUUID()));
  }

  list(webhookId: string, { state, ...page }: PageRequest & { state?: string }): Promise<Page<Delivery>> {
    return readPage(
      page,
      (from, take) =>
        this.table.findMany({
          where: { webhookId, state, position: { lt: from } },
          orderBy: { position: 'desc' },
          take,
        }),
      (row) => row.position,
      toDelivery,
    );
  }

  /** Wakes its workflow, or starts a new one. The message keeps its id. */
  async retry(webhookId: string, id: string): Promise<Delivery> {
    await this.requireEnabled(webhookId);
    const delivery = await this.get(webhookId, id);
    const { client, taskQueue } = this.courier;
    await this.table.updateMany({ where: { id }, data: { state: 'pending' } });
    await client.workflow.signalWithStart(DELIVERY_WORKFLOW, {
      taskQueue,
      args: [{ delivery: id }],
      signal: retryNowSignal,
      staticSummary: `Deliver ${delivery.type} again`,
      workflowId: deliveryWorkflowId(id),
    });
    return { ...delivery, state: 'pending' };
  }

  /** One try, to the webhook as it is now. */
  async attempt(id: string, isLast: boolean, reach: Reach): Promise<Tried> {
    const row = await this.table.findUnique({ where: { id }, include: { webhook: true } });
    if (!row) return { over: true };
    const { webhook, body } = row;
    const posted: Posted = webhook.enabled
      ? await post({ url: webhook.url, body, headers: signWebhook({ id, body }, this.secretsOf(webhook)) }, reach)
      : { fault: 'disabled' };
    const { retryAfterMs, ...result } = posted;
    if (posted.status === GONE) await this.switchOff(webhook);
    const over = isDelivered(posted) || isLast || posted.status === GONE || !webhook.enabled;
    const attempts = [...toDelivery(row).attempts, { at: new Date().toISOString(), ...result }].slice(
      -MOST_ATTEMPTS_KEPT,
    );
    const state = isDelivered(posted) ? 'delivered' : over ? 'failed' : 'pending';
    await this.table.updateMany({ where: { id }, data: { state, attempts } });
    return { over, ...posted };
  }

  private get table() {
    return this.courier.ledger.prisma.webhookDelivery;
  }

  private async get(webhookId: string, id: string): Promise<Delivery> {
    const row = await this.table.findFirst({ where: { id, webhookId } });
    if (!row) throw notFound('delivery');
    return toDelivery(row);
  }

  private async send(webhookId: string, type: EventType, data: EventData, once: string): Promise<string> {
    const id = messageId(webhookId, once);
    const body = JSON.stringify({ type, timestamp: new Date(), data: { version: 1, ...data } });
    // The webhook may have been deleted a moment ago.
    await this.courier.ledger.prisma.$executeRaw`
      INSERT INTO webhook_deliveries (id, webhook_id, type, body)
      SELECT ${id}, id, ${type}, ${body} FROM webhooks WHERE id = ${webhookId} FOR KEY SHARE
      ON CONFLICT (id) DO NOTHING`;
    await dispatch(this.courier, id, { delivery: id }, `Deliver ${type}`);
    return id;
  }

  private async requireEnabled(id: string): Promise<void> {
    const webhook = await this.courier.ledger.prisma.webhook.findUnique({ where: { id } });
    if (!webhook) throw notFound('webhook');
    if (!webhook.enabled) throw new Refusal(409, 'disabled', 'The webhook is switched off. Switch it on first.');
  }

  private secretsOf({ id, secret, previousSecret, previousUntil }: WebhookRow): string[] {
    const overlaps = previousSecret && previousUntil && previousUntil > new Date();
    return [secret, ...(overlaps ? [previousSecret] : [])].map((locked) => unlock(this.courier.ledger, id, locked));
  }

  private async switchOff({ id, url }: WebhookRow): Promise<void> {
    const { prisma, audit } = this.courier.ledger;
    const data = { enabled: false, version: { increment: 1 } };
    const { count } = await prisma.webhook.updateMany({ where: { id, url, enabled: true }, data });
    if (count > 0) await audit.append({ event: 'webhook_gone', detail: { webhook: id } });
  }
}

function toDelivery({ id, webhookId, type, state, body, attempts, createdAt }: DeliveryRow): Delivery {
  return {
    id,
    type,
    webhook: webhookId,
    state: state as Delivery['state'],
    payload: JSON.parse(body),
    attempts: attempts as Delivery['attempts'],
    createdAt: createdAt.toISOString(),
  };
}
