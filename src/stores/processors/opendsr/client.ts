import type { KeyObject, X509Certificate } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { rootCertificates } from 'node:tls';
import { BlockedError } from '../../../errors.js';
import { isObject } from '../../json-path.js';
import type { OpenDsrConfig } from '../config.js';
import { Endpoint } from '../endpoint.js';
import { exchange, type Reply, rejection, unreadable } from '../exchange.js';
import { type Discovery, discoverySchema, type OpenDsrRequest, type RequestStatus, statusSchema } from './protocol.js';
import { certificateFault, isSignedBy, type ReceivedHeaders, readCertificates } from './signature.js';

interface Known {
  discovery: Discovery;
  key: KeyObject;
}

const KEPT_MS = 60 * 60_000;
/** A bad signature makes us look for a new certificate, but callers cannot make us look more often than this. */
const FRESH_MS = 60_000;

/** We ask no more of a status than we use, as processors stray from the protocol in the rest. */
export const standingSchema = statusSchema.pick({ subject_request_id: true, request_status: true });

/** The controller's side of OpenDSR 2.0. Nothing that it returns is unsigned, apart from discovery. */
export class OpenDsrClient {
  private readonly endpoint: Endpoint;
  private readonly domain: string;
  private known?: Known & { at: number };

  constructor(
    private readonly store: string,
    private readonly config: OpenDsrConfig,
    private readonly directory: string,
  ) {
    this.endpoint = new Endpoint(store, config.url, config);
    this.domain = config.domain ?? new URL(config.url).hostname;
  }

  async discover(maxAgeMs = KEPT_MS): Promise<Known> {
    if (this.known && Date.now() - this.known.at < maxAgeMs) return this.known;
    const reply = await this.endpoint.call({ method: 'GET', url: this.endpoint.at('/discovery') });
    if (!reply.ok) throw rejection(this.store, 'discovery', reply);
    const discovery = discoverySchema.safeParse(reply.json).data;
    if (!discovery) throw unreadable(this.store, 'is not an OpenDSR discovery document');
    this.known = { discovery, key: await this.signingKey(new URL(discovery.processor_certificate)), at: Date.now() };
    return this.known;
  }

  async submit(request: OpenDsrRequest): Promise<void> {
    const reply = await this.endpoint.call({
      method: 'POST',
      url: this.endpoint.at(`/${this.config.requestsPath}`),
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(request),
    });
    if (!reply.ok) {
      // After a crash we send it again, and a processor may reject an id that it has.
      const repeated = [400, 409].includes(reply.status) && (await this.ask(request.subject_request_id)).ok;
      if (repeated) return void (await this.status(request.subject_request_id));
      throw rejection(this.store, 'the request', reply);
    }
    await this.requireSignature(reply);
    if (!isObject(reply.json) || reply.json.subject_request_id !== request.subject_request_id) {
      throw unreadable(this.store, 'is a receipt for another request');
    }
  }

  async status(id: string): Promise<RequestStatus> {
    const reply = await this.ask(id);
    if (!reply.ok) throw rejection(this.store, 'the question of its status', reply);
    await this.requireSignature(reply);
    const standing = standingSchema.safeParse(reply.json).data;
    if (standing?.subject_request_id !== id) throw unreadable(this.store, 'is not the status of this request');
    return standing.request_status;
  }

  async isSigned(headers: ReceivedHeaders, body: Uint8Array, freshMs = FRESH_MS): Promise<boolean> {
    const signedBy = ({ key }: Known): boolean => isSignedBy(this.domain, key, headers, body);
    return signedBy(await this.discover()) || signedBy(await this.discover(freshMs));
  }

  private ask(id: string): Promise<Reply> {
    return this.endpoint.call({ method: 'GET', url: this.endpoint.at(`/${this.config.requestsPath}/${id}`) });
  }

  private async requireSignature({ headers, body }: Reply): Promise<void> {
    if (await this.isSigned(headers, body, 0)) return;
    throw this.untrusted(`The reply from ${this.store} is not signed for ${this.domain} with its certificate's key`);
  }

  private async signingKey(url: URL): Promise<KeyObject> {
    const ownOrigin = url.origin === new URL(this.config.url).origin;
    if (!ownOrigin && url.protocol !== 'https:')
      throw this.untrusted(`${this.store} gives its certificate without HTTPS`);
    const call = { method: 'GET', url, headers: { accept: '*/*' } };
    // Our credentials go to the processor's own address only.
    const reply = await (ownOrigin ? this.endpoint.call(call) : exchange(this.store, call));
    if (!reply.ok) throw rejection(this.store, 'the download of its certificate', reply);
    const chain = readCertificates(reply.body);
    const fault = certificateFault(chain, this.domain, await this.authorities(), new Date());
    if (fault || !chain[0]) throw this.untrusted(`The certificate of ${this.store} ${fault}`);
    return chain[0].publicKey;
  }

  private async authorities(): Promise<X509Certificate[]> {
    const { ca } = this.config;
    if (!ca) return readCertificates(Buffer.from(rootCertificates.join('\n')));
    const own = await readFile(resolve(this.directory, ca)).then(readCertificates, () => []);
    if (own.length > 0) return own;
    throw this.untrusted(`The ca file of ${this.store} is missing or holds no certificate`);
  }

  private untrusted(cause: string): BlockedError {
    const message = `${cause}. Take it up with the processor, or correct domain or ca in the map, then retry.`;
    return new BlockedError({ code: 'bad_signature', store: this.store, message });
  }
}
