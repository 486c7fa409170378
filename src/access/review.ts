import { z } from 'zod';
import { DAY_MS } from '../duration.js';
import { type Grant, grantSchema } from './grants.js';
import type { Person } from './people.js';
import { Rights } from './rights.js';
import { SCOPES } from './scopes.js';
import type { Policy } from './settings.js';
import type { Token } from './tokens.js';

const IDLE_DAYS = 90;

const entrySchema = z.object({
  kind: z.enum(['person', 'token']),
  id: z.string(),
  name: z.string(),
  owner: z.string().optional(),
  grants: z.array(grantSchema),
  scopes: z.array(z.enum(SCOPES)).describe('What the grants come to, where their conditions are met'),
  createdAt: z.string(),
  expiresAt: z.string().optional(),
  lastUsedAt: z.string().optional(),
  idleDays: z.number(),
  flags: z.array(z.enum(['idle', 'no_second_factor', 'unattended'])),
});
export type ReviewEntry = z.output<typeof entrySchema>;

export const reviewSchema = z
  .object({ at: z.string(), idleAfterDays: z.number(), entries: z.array(entrySchema) })
  .meta({ id: 'AccessReview' });
export type AccessReview = z.output<typeof reviewSchema>;

/** Everyone and every token that could get in today. */
export function reviewAccess(people: Person[], tokens: Token[], policy: Policy, at = new Date()): AccessReview {
  const grantsOf = (person: Person): Grant[] => [...person.grants, ...person.providerGrants];
  const entry = (
    facts: Omit<ReviewEntry, 'scopes' | 'idleDays' | 'flags'>,
    flags: ReviewEntry['flags'],
    owner?: Person,
  ): ReviewEntry => {
    const idleDays = Math.max(0, Math.floor((at.getTime() - Date.parse(facts.lastUsedAt ?? facts.createdAt)) / DAY_MS));
    const rights = new Rights({ actor: facts.name, grants: facts.grants, ceiling: owner && grantsOf(owner) }, policy);
    return { ...facts, scopes: rights.scopes(), idleDays, flags: idleDays >= IDLE_DAYS ? ['idle', ...flags] : flags };
  };
  const ofPeople = people
    .filter(({ state }) => state !== 'disabled')
    .map((person) => {
      const { id, email: name, createdAt, lastUsedAt, hasSecondFactor } = person;
      const facts = { id, name, createdAt, lastUsedAt, grants: grantsOf(person) };
      return entry({ kind: 'person', ...facts }, hasSecondFactor ? [] : ['no_second_factor']);
    });
  const ofTokens = tokens
    .filter(({ state }) => state === 'active')
    .map(({ id, name, owner, grants, createdAt, expiresAt, lastUsedAt, unattended }) =>
      entry(
        { kind: 'token', id, name, owner, grants, createdAt, expiresAt, lastUsedAt },
        unattended ? ['unattended'] : [],
        people.find(({ email }) => email === owner),
      ),
    );
  return { at: at.toISOString(), idleAfterDays: IDLE_DAYS, entries: [...ofPeople, ...ofTokens] };
}
