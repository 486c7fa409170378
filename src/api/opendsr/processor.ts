import { badField, notFound, Refusal } from '../../access/refusal.js';
import { requestIdFor } from '../../client.js';
import { deadlineFor } from '../../deadline.js';
import { OPENDSR_VERSION, type OpenDsrRequest, type RequestStatus } from '../../stores/processors/opendsr/protocol.js';
import { followed, keepCallbacks, openDsrStatusOf, type SignedCallbacks } from '../../webhooks/opendsr-callbacks.js';
import type { Api } from '../api.js';
import { accept, callersKey } from '../erasures/accept.js';
import { decide } from '../erasures/decide.js';
import type { Gate } from '../gate.js';
import type { OpenDsrSigner } from './signer.js';

const MOST_CALLBACK_URLS = 5;
const TOLD: RequestStatus[] = ['pending', 'in_progress', 'completed', 'cancelled'];

/** One controller's dealings with us. Its ids are its own: it never reaches another's requests. */
export class ControllerDesk {
  readonly signer: OpenDsrSigner;
  private readonly controller: string;

  constructor(
    private readonly api: Api,
    private readonly gate: Gate,
  ) {
    this.signer = signerOf(api);
    this.controller = gate.principal.actor;
  }

  async submit(request: OpenDsrRequest, bytes: Buffer): Promise<object> {
    const { subject_request_id: id, regulation, status_callback_urls: urls = [] } = request;
    if (request.subject_request_type !== 'erasure')
      throw badField('subject_request_type', 'Only erasure is supported.');
    if (urls.length > MOST_CALLBACK_URLS) throw badField('status_callback_urls', `Give at most ${MOST_CALLBACK_URLS}.`);
    const identifiers = this.identifiersOf(request);
    for (const url of urls) await this.api.webhooks.checkUrl(url, 'status_callback_urls');

    // Our clock starts when we hear of it. The controller's date would let it skip our grace.
    const receivedAt = new Date();
    const expectedAt = deadlineFor(regulation, receivedAt);
    const callbacks = urls.length > 0 ? this.signedCallbacks(id, expectedAt, urls) : undefined;
    // Before the workflow starts, so that none of its changes goes untold.
    const kept = await keepCallbacks(
      this.api.ledger,
      { request: this.requestId(id), receivedAt, expectedAt },
      callbacks,
    );
    const asked = { subject: this.signer.settings.subject, identifiers, regulation };
    await accept(this.api, this.gate, asked, `opendsr/${id}`);
    return {
      controller_id: this.controller,
      subject_request_id: id,
      received_time: kept.receivedAt,
      expected_completion_time: kept.expectedAt,
      encoded_request: bytes.toString('base64'),
      processor_signature: this.signer.signatureOf(bytes),
    };
  }

  async status(id: string) {
    const { ledger } = this.api;
    const kept = await ledger.prisma.openDsrRequest.findUnique({ where: { request: this.requestId(id) } });
    const record = kept && (await followed(ledger, kept.request));
    if (!record) throw notFound('request');
    return this.statusMessage(id, kept.expectedAt, openDsrStatusOf(record));
  }

  async cancel(id: string): Promise<object> {
    if ((await this.status(id)).request_status !== 'pending')
      throw new Refusal(400, 'refused', 'The request is no longer pending, so it cannot be cancelled.');
    await decide(this.api, this.gate, this.requestId(id), 'cancel', { reason: 'Cancelled by the controller' });
    const signature = this.signer.signatureOf(id);
    const receipt = { controller_id: this.controller, subject_request_id: id, received_time: new Date() };
    return { ...receipt, api_version: OPENDSR_VERSION, processor_signature: signature };
  }

  private requestId(id: string): string {
    return requestIdFor(callersKey(this.api, this.controller, `opendsr/${id}`));
  }

  private statusMessage(id: string, expectedAt: Date, status: RequestStatus) {
    const about = { controller_id: this.controller, subject_request_id: id, api_version: OPENDSR_VERSION };
    return { ...about, request_status: status, expected_completion_time: expectedAt };
  }

  /** Signed now, so that workers, which send them, never need the key. */
  private signedCallbacks(id: string, expectedAt: Date, urls: string[]): SignedCallbacks {
    const calls = (status: RequestStatus) =>
      urls.map((url) => ({
        url,
        ...this.signer.signed({ ...this.statusMessage(id, expectedAt, status), status_callback_url: url }),
      }));
    return Object.fromEntries(TOLD.map((status) => [status, calls(status)]));
  }

  /** An identity that we ignored would still be reported as erased, so each must be one that we take. */
  private identifiersOf({ subject_identities: identities = [] }: OpenDsrRequest): Record<string, string> {
    const identifiers = new Map<string, string>();
    const refuse = (message: string): Refusal => badField('subject_identities', message);
    for (const { identity_type: type, identity_format: format, identity_value: value } of identities) {
      const name = this.signer.settings.identities[type];
      if (!name || format !== 'raw') throw refuse(`${type} as ${format} is not supported. See /v2/discovery.`);
      if (value.length > 1000 || value.includes('\0')) throw refuse(`The ${type} is too long, or is not text.`);
      if ((identifiers.get(name) ?? value) !== value) throw refuse(`Give one ${type} in a request.`);
      identifiers.set(name, value);
    }
    if (identifiers.size === 0) throw refuse('Give at least one identity.');
    return Object.fromEntries(identifiers);
  }
}

export function signerOf({ openDsr }: Api): OpenDsrSigner {
  if (openDsr) return openDsr;
  throw new Refusal(404, 'no_opendsr', 'This server is not an OpenDSR processor. Add opendsr to its settings.');
}
