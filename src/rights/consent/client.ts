import { randomUUID } from 'node:crypto';
import { type Client, TimeoutFailure, WorkflowFailedError } from '@temporalio/client';
import { UsageError } from '../../errors.js';
import { seal } from '../../sealing.js';
import {
  CONSENT_WORKFLOW,
  type ConsentAction,
  type ConsentAnswer,
  type ConsentEvent,
  type ConsentInput,
  type ConsentStanding,
} from '../../workflows/rights/contract.js';

export interface ConsentQuestion {
  subject: string;
  identifiers: Record<string, string | number | bigint>;
  purpose: string;
  /** By default, the map's. */
  version?: string;
  by?: string;
}

/** A service's way to consents. Each call is answered by a worker, and is sealed so that Temporal sees no one's data. */
export class ConsentClient {
  constructor(
    private readonly temporal: Client,
    private readonly taskQueue: string,
    private readonly sealingKey: Parameters<typeof seal>[1] | undefined,
  ) {}

  record(question: ConsentQuestion): Promise<ConsentStanding> {
    return this.ask('record', question);
  }

  check(question: ConsentQuestion): Promise<ConsentStanding> {
    return this.ask('check', question);
  }

  withdraw(question: Omit<ConsentQuestion, 'version'>): Promise<ConsentStanding> {
    return this.ask('withdraw', question);
  }

  /** Oldest first. */
  history(question: Pick<ConsentQuestion, 'subject' | 'identifiers'> & { purpose?: string }): Promise<ConsentEvent[]> {
    return this.ask('history', question);
  }

  private async ask<Result>(action: ConsentAction, { identifiers = {}, ...rest }: Partial<ConsentQuestion>) {
    if (!this.sealingKey)
      throw new UsageError('Consent needs the sealing key. Set EFFACE_SEALING_KEY to: efface keys public --sealing');
    const entries = Object.entries(identifiers).map(([name, value]) => {
      if (typeof value === 'string' || typeof value === 'bigint' || Number.isSafeInteger(value))
        return [name, String(value)];
      throw new UsageError(`The value of ${name} is missing, or may have been rounded. Give it as a string.`);
    });
    const sealed = await seal({ ...rest, identifiers: Object.fromEntries(entries) }, this.sealingKey);
    const only = action === 'check' || action === 'history';
    const answer: ConsentAnswer = await this.temporal.workflow
      .execute(CONSENT_WORKFLOW, {
        workflowId: `consent-${randomUUID()}`,
        taskQueue: this.taskQueue,
        args: [{ action, sealed } satisfies ConsentInput],
        // A question is of no use later, but a change is never dropped.
        ...(only && { workflowExecutionTimeout: '1 minute' }),
      })
      .catch((error) => {
        if (!(error instanceof WorkflowFailedError && error.cause instanceof TimeoutFailure)) throw error;
        throw new UsageError("No answer came in a minute. See that a worker and the subject's database are up.");
      });
    if ('refused' in answer) throw new UsageError(answer.refused);
    return answer.result as Result;
  }
}
