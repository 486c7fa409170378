import type { FastifyRequest } from 'fastify';
import type { Principal } from '../access/principal.js';
import { Refusal } from '../access/refusal.js';
import { Rights, type Target } from '../access/rights.js';
import type { Scope } from '../access/scopes.js';
import { notEnrolled } from '../access/second-factor.js';
import type { Attempt } from '../access/watch.js';
import type { Api } from './api.js';

export function attemptOf(request: FastifyRequest): Attempt {
  return { route: `${request.method} ${request.routeOptions.url}`, address: request.ip };
}

/** Holds one call against the policy. Each of its checks throws, and is in the audit log, when it denies. */
export class Gate {
  readonly rights: Rights;
  private steppedUp: boolean;

  constructor(
    private readonly api: Api,
    private readonly request: FastifyRequest,
    readonly principal: Principal,
  ) {
    const at = new Date();
    this.rights = new Rights(principal, api.settings, { address: request.ip, at });
    this.steppedUp = principal.unattended === true || (principal.steppedUpUntil ?? at) > at;
  }

  /** With no target, for at least something. */
  async require(scope: Scope, target?: Target | 'everyone'): Promise<void> {
    const forbid = (message: string): Promise<never> =>
      this.deny(new Refusal(403, 'forbidden', `${message} Ask an admin for it.`), scope, target);
    if (!this.rights.holds(scope)) await forbid(`This needs the scope ${scope}, which you lack here and now.`);
    if (target === 'everyone' && !this.rights.allowsEveryone(scope))
      await forbid(`This needs the scope ${scope} for every kind of subject.`);
    if (typeof target === 'object' && !this.rights.allows(scope, target))
      await forbid(`Your scope ${scope} does not reach this subject or request.`);
  }

  async requireStepUp(scope: Scope): Promise<void> {
    if (this.steppedUp) return;
    try {
      await this.stepUp();
      this.steppedUp = true;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      await this.deny(error, scope);
    }
  }

  /** Records the grant. Nothing is done that the log does not have. */
  async record(scope: Scope, target?: Target | 'everyone'): Promise<void> {
    const { watch } = this.api.access;
    const attempt = this.attempt(scope, target);
    if (isRead(this.request)) return watch.grantedRead(this.principal, attempt);
    await Promise.all([watch.granted(this.principal, attempt), watch.acted(this.principal)]);
  }

  async deny(refusal: Refusal, scope?: Scope, target?: Target | 'everyone'): Promise<never> {
    await this.api.access.watch.denied(this.principal, this.attempt(scope, target), refusal.code);
    throw refusal;
  }

  private async stepUp(): Promise<void> {
    const { people, secondFactor } = this.api.access;
    const { personId, via } = this.principal;
    const needed = (remedy: string): Refusal =>
      new Refusal(403, 'step_up_required', `This needs a fresh second factor. ${remedy}`);
    if (!personId) throw needed("Use a person's token, or one made with efface tokens create --unattended.");
    const code = this.request.headers['efface-code'];
    if (typeof code === 'string') return secondFactor.spend(personId, code);
    if ((await people.get(personId)).totpStep === null) throw notEnrolled();
    throw needed(
      via === 'session' ? 'Enter a code from your authenticator.' : 'Send a code in the Efface-Code header.',
    );
  }

  private attempt(scope?: Scope, target?: Target | 'everyone'): Attempt {
    const { subject = '', request } = typeof target === 'object' ? target : {};
    return { ...attemptOf(this.request), scope, subject: this.knownKind(subject), request: request?.id };
  }

  /** Any other word may be a person's name in the wrong field. */
  private knownKind(subject: string): string | undefined {
    return Object.hasOwn(this.api.site.latest.map.subjects, subject) ? subject : undefined;
  }
}

export function isRead({ method }: FastifyRequest): boolean {
  return method === 'GET' || method === 'HEAD';
}
