import { createHash } from 'node:crypto';
import { BlockedError } from '../../errors.js';
import type { Problem } from '../../problem.js';
import { isObject } from '../json-path.js';
import type { Correction, RemoteReport, RemoteTask } from '../remote.js';
import { callbackUrl, checkPublicUrl, missingPublicUrl } from './callback-url.js';
import type { WebhookConfig } from './config.js';
import { exchange, type Reply, rejection } from './exchange.js';
import { type Attempt, Processor, type Result } from './processor.js';
import { type Notices, noticesSchema, tellAndRemind } from './schedule.js';
import { describeSent, sentValues } from './sent-values.js';
import { signWebhook } from './standard-webhooks.js';

export class WebhookProcessor extends Processor<WebhookConfig, Notices> {
  protected readonly method = 'Signed webhook';
  protected readonly progressSchema = noticesSchema;

  constructor(name: string, config: WebhookConfig) {
    super(name, config, config.within);
  }

  /** Any call would be a message to it, so none is made. */
  async check(): Promise<Problem[]> {
    return this.config.callback ? checkPublicUrl(this.name) : [];
  }

  async plan(values: RemoteTask['values']): Promise<string[]> {
    return [`Send a signed webhook with ${describeSent(this.config.send, values)}`];
  }

  /** Never to `url`, whose receiver may take any message for an erasure. */
  async correct({ id, subject, values, changes, at }: Correction): Promise<boolean> {
    const { correctionsUrl, send } = this.config;
    if (!correctionsUrl) return false;
    const reply = await this.deliver(correctionsUrl, `${id}/${this.name}`, {
      type: 'rectification.requested',
      timestamp: at,
      data: { version: 1, rectification: id, store: this.name, subject, values: sentValues(send, values), changes },
    });
    if (reply.ok && !(isObject(reply.json) && reply.json.status === 'refused')) return true;
    const message = `${this.name} refused the correction, with the status ${reply.status}.`;
    throw new BlockedError({ code: 'processor_rejected', store: this.name, message });
  }

  protected attempt(attempt: Attempt<Notices>): Promise<Result> {
    return tellAndRemind(attempt, {
      every: this.config.remindEvery,
      note: `Waiting for ${this.name} to call back.`,
      tell: async (earlier) => this.read(await this.post(attempt, earlier), attempt.task),
    });
  }

  private post({ task, round, due }: Attempt<Notices>, earlier: number): Promise<Reply> {
    const { url, send } = this.config;
    // The same across retries, and new for a reminder, which a receiver would otherwise drop as a repeat.
    return this.deliver(url, `${task.token}/${round}/${earlier}`, {
      type: 'erasure.requested',
      timestamp: task.receivedAt,
      data: {
        version: 1,
        request: task.request,
        store: this.name,
        subject: task.subject,
        values: sentValues(send, task.values),
        regulation: task.regulation,
        deadline: task.deadline,
        answerBy: due,
        reminder: earlier,
        callbackUrl: callbackUrl(task.token),
      },
    });
  }

  private deliver(url: string, identity: string, message: object): Promise<Reply> {
    const { secret, headers } = this.config;
    const id = `msg_${createHash('sha256').update(identity).digest('hex').slice(0, 32)}`;
    const body = JSON.stringify(message);
    const signed = signWebhook({ id, body }, [secret].flat());
    return exchange(this.name, { method: 'POST', url, body, headers: { ...headers, ...signed } });
  }

  private read(reply: Reply, task: RemoteTask): RemoteReport | undefined {
    if (!reply.ok) throw rejection(this.name, 'the webhook', reply);
    const status = isObject(reply.json) ? reply.json.status : undefined;
    if (status === 'refused') throw new BlockedError(this.refusal());
    if (reply.status === 202) {
      if (callbackUrl(task.token)) return undefined;
      throw new BlockedError(missingPublicUrl(this.name));
    }
    if (status === 'erased' || (status === undefined && this.config.success === 'attested')) {
      return this.report('attested', 'Its reply said that it is done');
    }
    return this.report('notified', 'It took the message, and did not say that it is done');
  }
}
