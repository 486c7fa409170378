import { createHash } from 'node:crypto';
import { z } from 'zod';
import { BlockedError, PassingError, problemsOf } from '../../../errors.js';
import type { Problem } from '../../../problem.js';
import { isObject, parseJson } from '../../json-path.js';
import type { RemoteAnswer, RemoteReport, RemoteTask } from '../../remote.js';
import { foldEmail } from '../../values.js';
import { callbackUrl } from '../callback-url.js';
import type { OpenDsrConfig } from '../config.js';
import { type Attempt, Processor, type Result } from '../processor.js';
import { nextPoll } from '../schedule.js';
import { describeSent, isEmailReference, sentValues } from '../sent-values.js';
import { OpenDsrClient, standingSchema } from './client.js';
import { type Identity, OPENDSR_VERSION } from './protocol.js';
import type { ReceivedHeaders } from './signature.js';

type Submitted = { id?: string };

/** An invalid callback gets 403. A valid one has an answer for the workflow only once the processor has finished. */
export type CheckedCallback = { valid: false } | { valid: true; answer?: RemoteAnswer };

const ROUND_DIGITS = 4;

/** A UUID v4 that is the same after a crash, and ends in the round. */
function subjectRequestId(token: string, round: number): string {
  const hex = createHash('sha256').update(`opendsr/${token}`).digest('hex');
  const tail = hex.slice(18, 26) + round.toString(16).padStart(ROUND_DIGITS, '0');
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-4${hex.slice(12, 15)}-8${hex.slice(15, 18)}-${tail}`;
}

export class OpenDsrProcessor extends Processor<OpenDsrConfig, Submitted> {
  protected readonly method = 'OpenDSR request';
  protected readonly progressSchema = z.strictObject({ id: z.string().optional() });
  private readonly client: OpenDsrClient;

  constructor(name: string, config: OpenDsrConfig, directory: string) {
    super(name, config, config.within);
    this.client = new OpenDsrClient(name, config, directory);
  }

  check(): Promise<Problem[]> {
    return this.requireSupport(this.config.send, 0).then(() => [], problemsOf);
  }

  async plan(values: RemoteTask['values']): Promise<string[]> {
    const { send, within } = this.config;
    return [`Send an OpenDSR request with ${describeSent(send, values)}`, `Wait up to ${within} for its signed status`];
  }

  /** For `POST /v1/callbacks/<token>/opendsr`, once the token is known to be good. `body` is the bytes as they came. */
  async checkCallback(token: string, headers: ReceivedHeaders, body: Uint8Array): Promise<CheckedCallback> {
    const standing = standingSchema.safeParse(parseJson(new TextDecoder().decode(body))).data;
    const ours = standing?.subject_request_id.startsWith(subjectRequestId(token, 0).slice(0, -ROUND_DIGITS));
    if (!standing || !ours || !(await this.client.isSigned(headers, body))) return { valid: false };
    if (standing.request_status === 'completed')
      return { valid: true, answer: { status: 'erased', detail: { signed: true } } };
    // It may be about an earlier round. An answer that is not believed only makes us ask.
    return { valid: true, ...(standing.request_status === 'cancelled' && { answer: { status: 'refused' } }) };
  }

  protected override believes({ by, detail }: RemoteAnswer): boolean {
    return Boolean(by) || (isObject(detail) && detail.signed === true);
  }

  protected override attested(answer: RemoteAnswer): RemoteReport {
    return answer.by ? super.attested(answer) : this.report('attested', 'Its signed callback said completed');
  }

  protected async attempt(attempt: Attempt<Submitted>): Promise<Result> {
    const { task, progress, round } = attempt;
    const waiting = (note: string, notBeforeMs?: number): Result => ({
      until: nextPoll(attempt, this.config.pollEvery, notBeforeMs),
      note,
    });
    if (!progress.id) {
      progress.id = await this.submit(task, subjectRequestId(task.token, round));
      return waiting(`${this.name} has signed for the request.`);
    }
    try {
      const status = await this.client.status(progress.id);
      if (status === 'completed') return { report: this.report('attested', 'Its signed status said completed') };
      if (status === 'cancelled') throw new BlockedError(this.refusal());
      return waiting(`${this.name} has the request as ${status}.`);
    } catch (error) {
      if (error instanceof PassingError) return waiting(error.message, error.retryAfterMs);
      // It has dropped or lost the request, so a retry makes a new one.
      if (['processor_refused', 'not_found'].includes(problemsOf(error)[0]?.code ?? '')) delete progress.id;
      throw error;
    }
  }

  private async submit(task: RemoteTask, id: string): Promise<string> {
    const values = sentValues(this.config.send, task.values);
    await this.requireSupport(Object.keys(values));
    const callback = callbackUrl(task.token);
    await this.client.submit({
      api_version: OPENDSR_VERSION,
      // The protocol knows only these two.
      regulation: task.regulation === 'ccpa' ? 'ccpa' : 'gdpr',
      subject_request_id: id,
      subject_request_type: 'erasure',
      submitted_time: task.receivedAt.toISOString(),
      subject_identities: Object.entries(values).flatMap(([reference, all]) =>
        all.map((value) => this.identity(reference, value)),
      ),
      status_callback_urls: callback ? [`${callback}/opendsr`] : undefined,
      extensions: this.config.extensions,
    });
    return id;
  }

  private typeOf(reference: string): Identity['identity_type'] {
    return this.config.identityTypes[reference] ?? (isEmailReference(reference) ? 'email' : 'controller_customer_id');
  }

  private identity(reference: string, value: string): Identity {
    const { format } = this.config;
    const type = this.typeOf(reference);
    const digest = (): string =>
      createHash(format)
        .update(type === 'email' ? foldEmail(value) : value)
        .digest('hex');
    return { identity_type: type, identity_format: format, identity_value: format === 'raw' ? value : digest() };
  }

  /** A processor may ignore an identity that it does not take, and still say completed. */
  private async requireSupport(references: string[], maxAgeMs?: number): Promise<void> {
    const { discovery } = await this.client.discover(maxAgeMs);
    const { format } = this.config;
    const unsupported = (what: string): BlockedError => {
      const message = `${this.name} does not take ${what}. Make send, identityTypes and format fit its discovery document.`;
      return new BlockedError({ code: 'unsupported_identity', store: this.name, message });
    };
    if (!discovery.supported_subject_request_types.includes('erasure')) throw unsupported('erasure requests');
    for (const type of references.map((reference) => this.typeOf(reference))) {
      const taken = discovery.supported_identities.some(
        (each) => each.identity_type === type && each.identity_format === format,
      );
      if (!taken) throw unsupported(`${type} as ${format}`);
    }
  }
}
