import { isIP } from 'node:net';
import type { Prisma } from '../ledger/generated/client.js';
import { type Conditions, inHours, inNetworks } from './conditions.js';
import type { Grant } from './grants.js';
import type { Principal } from './principal.js';
import { ROLE_SCOPES, SCOPES, type Scope } from './scopes.js';
import type { Policy } from './settings.js';

/** What a call is about. */
export interface Target {
  /** The kind of subject. */
  subject: string;
  /** Where it is about a request that exists. */
  request?: { id: string; requestedBy?: string };
}

export interface Circumstances {
  address: string;
  at: Date;
}

/** A grant's say on one scope, here and now. With no `subjects` it covers every kind. */
interface Rule {
  subjects?: string[];
  own?: boolean;
}

interface Rules {
  /** One list for the principal, and one for a token's owner. Each must allow. */
  allows: Rule[][];
  denies: Rule[];
}

/** The one policy of the API and the console. What no grant allows is denied, and a deny wins. */
export class Rights {
  /** With no circumstances, it gives what the grants allow at the best time and place, for a review. */
  constructor(
    private readonly principal: Pick<Principal, 'actor' | 'grants' | 'ceiling'>,
    private readonly policy: Policy,
    private readonly circumstances?: Circumstances,
  ) {}

  /** For at least something. */
  holds(scope: Scope): boolean {
    const { allows, denies } = this.rules(scope);
    return allows.every((layer) => layer.length > 0) && denies.every(({ subjects }) => subjects);
  }

  allows(scope: Scope, { subject, request }: Target): boolean {
    const covers = ({ subjects, own }: Rule): boolean =>
      (!subjects || subjects.includes(subject)) && (!own || request?.requestedBy === this.principal.actor);
    const { allows, denies } = this.rules(scope);
    return allows.every((layer) => layer.some(covers)) && !denies.some(covers);
  }

  /** For every kind of subject and everyone's requests. */
  allowsEveryone(scope: Scope): boolean {
    const { allows, denies } = this.rules(scope);
    return allows.every((layer) => layer.some(({ subjects, own }) => !subjects && !own)) && denies.length === 0;
  }

  /** `allows`, as a condition on the ledger's requests. */
  requestFilter(scope: Scope): Prisma.RequestWhereInput {
    if (!this.holds(scope)) return { id: { in: [] } };
    const { allows, denies } = this.rules(scope);
    // Prisma drops an empty member of an OR, so "every kind" is spelled out.
    const filter = ({ subjects, own }: Rule): Prisma.RequestWhereInput => ({
      subject: subjects ? { in: subjects } : { not: '' },
      requestedBy: own ? this.principal.actor : undefined,
    });
    return { AND: allows.map((layer) => ({ OR: layer.map(filter) })), NOT: denies.map(filter) };
  }

  scopes(): Scope[] {
    return SCOPES.filter((scope) => this.holds(scope));
  }

  private rules(scope: Scope): Rules {
    const { grants, ceiling } = this.principal;
    const layers = ceiling ? [grants, ceiling] : [grants];
    const denies = [...layers.flat().filter(({ deny }) => deny), ...this.policy.deny];
    return {
      allows: layers.map((layer) => layer.flatMap((grant) => (grant.deny ? [] : this.allowed(grant, scope)))),
      denies: denies.filter((grant) => forbids(grant, scope) && this.applies(grant, 'deny')),
    };
  }

  private allowed(grant: Grant, scope: Scope): Rule[] {
    if (!names(grant, scope) || !this.applies(grant, 'allow')) return [];
    const { role, scopes, subjects } = grant;
    if (!role || scopes?.includes(scope)) return [{ subjects }];
    const limits = this.policy.roles[role] ?? {};
    if (!this.applies(limits, 'allow')) return [];
    const common = subjects?.filter((kind) => limits.subjects?.includes(kind) ?? true) ?? limits.subjects;
    return common?.length === 0 ? [] : [{ subjects: common, own: ROLE_SCOPES[role].own?.includes(scope) }];
  }

  private applies({ networks, hours }: Conditions, effect: 'allow' | 'deny'): boolean {
    if (!networks && !hours) return true;
    if (!this.circumstances) return effect === 'allow';
    const { address, at } = this.circumstances;
    // An address that cannot be read may be any.
    const isThere = !networks || (isIP(address) ? inNetworks(address, networks) : effect === 'deny');
    return isThere && (!hours || inHours(at, hours));
  }
}

/** Whoever is denied requests is denied them by every road. */
function forbids(deny: Grant, scope: Scope): boolean {
  const requests = scope === 'erasures:bulk' || scope === 'opendsr:submit';
  return names(deny, scope) || (requests && names(deny, 'erasures:create'));
}

function names({ role, scopes = [] }: Grant, scope: Scope): boolean {
  const ofRole = role && ROLE_SCOPES[role];
  return [scopes, ofRole?.scopes, ofRole?.own].some((list) => list?.includes(scope));
}
