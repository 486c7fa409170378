import { timingSafeEqual } from 'node:crypto';
import { WorkflowNotFoundError } from '@temporalio/client';
import { askedFingerprint, identifiersOf, secretOf } from '../activities/dossier.js';
import {
  type ClientOptions,
  DecisionRefusedError,
  ErasureClient,
  type ErasureRequest,
  requestIdFor,
  UnknownRequestError,
} from '../client.js';
import { allFingerprints, fingerprintsOf } from '../engine/fingerprints.js';
import type { Subject } from '../engine/job.js';
import type { LiveSite } from '../engine/live-site.js';
import { callbackToken } from '../engine/remote.js';
import { checkRequest, resolveSubject } from '../engine/resolve.js';
import { type Plan, planErasure } from '../engine/run.js';
import { UsageError } from '../errors.js';
import type { Hold } from '../ledger/holds.js';
import type { Ledger } from '../ledger/ledger.js';
import type { Page } from '../ledger/page.js';
import type { RequestRecord } from '../ledger/requests.js';
import type { ErasureMap } from '../map/schema.js';
import {
  type Decision,
  type DecisionName,
  followUpId,
  holdReleasedSignal,
  isClosed,
  type State,
  type Status,
} from '../workflows/messages.js';
import { withoutIdentifiers } from './redact.js';

export class IdempotencyConflictError extends UsageError {
  constructor() {
    super('That idempotency key was used for a different request. Use a new key.');
  }
}

export type ListedStatus = Status & { closedAt?: string };

/** What the CLI and the API do to requests: the client's calls, with the checks and records that need the map or the ledger. */
export class Operations {
  constructor(
    readonly client: ErasureClient,
    readonly ledger: Ledger,
    /** Only `request`, `plan` and `hold` need the map. */
    private readonly openSite: () => LiveSite | Promise<LiveSite>,
  ) {}

  static async connect(
    ledger: Ledger,
    site: Operations['openSite'],
    options: Omit<ClientOptions, 'sealingKey'> = {},
  ): Promise<Operations> {
    return new Operations(
      await ErasureClient.connect({ ...options, sealingKey: ledger.keys.sealingPublicKey() }),
      ledger,
      site,
    );
  }

  async site(): Promise<LiveSite> {
    return this.openSite();
  }

  /** Refuses what the map shows to be wrong before anything starts. */
  async checked<Request extends ErasureRequest>(requests: Request[]): Promise<Request[]> {
    return (await this.site()).use(async ({ map }) => requests.map((request) => checkedBy(map, request)));
  }

  async request(given: ErasureRequest): Promise<{ id: string; created: boolean }> {
    const [request = given] = await this.checked([given]);
    const { subject, identifiers, idempotencyKey } = request;
    const earlier = idempotencyKey && (await this.ledger.requests.get(requestIdFor(idempotencyKey)));
    if (!earlier) return this.client.request(request);
    if (earlier.askedFingerprint !== askedFingerprint(this.ledger, subject, identifiers))
      throw new IdempotencyConflictError();
    return { id: earlier.id, created: false };
  }

  async plan(subject: string, identifiers: Record<string, string>): Promise<Plan> {
    return (await this.site()).use((site) => planErasure(site, subject, identifiers));
  }

  /** From the workflow while it runs, and from the ledger when it has ended or no worker answers. */
  async status(id: string): Promise<ListedStatus> {
    const record = await this.ledger.requests.get(id);
    if (record && isClosed(record.state)) return listed(record);
    try {
      const status = await this.client.status(id);
      const unanswered = record && status.problems[0]?.code === 'no_worker' && listed(record);
      return unanswered ? { ...unanswered, problems: [...unanswered.problems, ...status.problems] } : status;
    } catch (error) {
      if (record && error instanceof UnknownRequestError) return listed(record);
      throw error;
    }
  }

  async list(query: Parameters<Ledger['requests']['list']>[0] = {}): Promise<Page<ListedStatus>> {
    const page = await this.ledger.requests.list(query);
    return { ...page, items: page.items.map(listed) };
  }

  async decide(id: string, name: DecisionName, decision: Decision): Promise<Status> {
    const subject = { identifiers: await identifiersOf(this.ledger, id) };
    try {
      return await this.client.decide(id, name, {
        ...decision,
        // An approver's name must stay as it is, to be held against the requester's.
        by: name === 'approve' ? decision.by : decision.by && withoutIdentifiers(decision.by, subject),
        reason: decision.reason && withoutIdentifiers(decision.reason, subject),
      });
    } catch (error) {
      const record = error instanceof UnknownRequestError && (await this.ledger.requests.get(id));
      throw record ? new DecisionRefusedError(`The request is already ${record.state}.`) : error;
    }
  }

  /** A person says that a processor, or a manual task, is done. The certificate names them. */
  async attest(id: string, store: string, by: string): Promise<void> {
    const { stores } = await this.status(id);
    const state = Object.hasOwn(stores, store) ? stores[store]?.state : undefined;
    const isRemote = (await this.site()).latest.map.stores[store]?.family === 'remote';
    if (!isRemote || state === undefined || state === 'written' || state === 'done')
      throw new DecisionRefusedError('The request is not waiting for a processor of that name.');
    await this.ledger.audit.append({ event: 'attested', request: id, actor: by, detail: { store } });
    await this.client.answer(id, { store, answer: { status: 'erased', by } });
  }

  /** The request and the store that a callback's token was made for, if it is ours. */
  readCallbackToken(token: string): { request: string; store: string } | undefined {
    const [request = '', store = ''] = token.split('.').map((part) => Buffer.from(part, 'base64url').toString());
    const [given, expected] = [
      Buffer.from(token),
      Buffer.from(callbackToken(request, store, secretOf(this.ledger, request))),
    ];
    return given.length === expected.length && timingSafeEqual(given, expected) ? { request, store } : undefined;
  }

  /** No request erases this subject until the hold is released, and one under way pauses. */
  async hold(
    kind: string,
    identifiers: Record<string, string>,
    { by, reason }: { by: string; reason: string },
  ): Promise<Hold> {
    if (!reason.trim()) throw new UsageError('A hold needs a reason, such as the reference of the case.');
    const subject: Subject = await (await this.site()).use((site) => resolveSubject(site, kind, identifiers));
    const fingerprints = allFingerprints(fingerprintsOf(this.ledger.keys.fingerprint, subject));
    return this.ledger.holds.place({ subject: kind, fingerprints, by, reason: withoutIdentifiers(reason, subject) });
  }

  async holdsOn(kind: string, identifiers: Record<string, string>): Promise<Hold[]> {
    const subject = await (await this.site()).use((site) => resolveSubject(site, kind, identifiers));
    return this.ledger.holds.matching(allFingerprints(fingerprintsOf(this.ledger.keys.fingerprint, subject)));
  }

  async release(holdId: string, by: string): Promise<Hold> {
    const hold = await this.ledger.holds.release(holdId, by);
    if (!hold) throw new UsageError('There is no hold with that id.');
    let cursor: string | undefined;
    do {
      const page = await this.list({ state: ['held', 'blocked'], cursor });
      for (const { id, revision } of page.items) {
        await this.client.temporal.workflow
          .getHandle(revision ? followUpId(id) : id)
          .signal(holdReleasedSignal)
          .catch((error) => {
            if (!(error instanceof WorkflowNotFoundError)) throw error;
          });
      }
      cursor = page.next;
    } while (cursor);
    return hold;
  }

  close(): Promise<void> {
    return this.client.close();
  }
}

function checkedBy<Request extends ErasureRequest>(map: ErasureMap, request: Request): Request {
  const texts = Object.entries(request.identifiers).map(([name, value]) => [name, String(value)]);
  checkRequest(map, request.subject, Object.fromEntries(texts));
  if (request.receivedAt === undefined) return request;
  const receivedAt = Date.parse(request.receivedAt);
  if (!(receivedAt > 0 && receivedAt <= Date.now() + 60_000))
    throw new UsageError('The time of receipt is not a date in the past. Write one such as 2026-01-31.');
  return { ...request, receivedAt: new Date(receivedAt).toISOString() };
}

function listed({ id, subject, state, receivedAt, requestedBy, closedAt, status }: RequestRecord): ListedStatus {
  const unsaved = {
    id,
    state: state as State,
    problems: [],
    subject,
    receivedAt,
    requestedBy,
    cancellable: true,
    stores: {},
    version: 0,
  };
  return { ...unsaved, ...(status as Partial<Status> | null), closedAt };
}
