import { z } from 'zod';
import { grantsSchema } from '../../access/grants.js';
import { emailSchema, personSchema } from '../../access/people.js';
import { ROLES, SCOPES } from '../../access/scopes.js';
import { tokenSchema } from '../../access/tokens.js';
import { ifVersion, text } from './common.js';

export type { Grant } from '../../access/grants.js';
export type { Person } from '../../access/people.js';
export type { AccessReview, ReviewEntry } from '../../access/review.js';
export type { Session } from '../../access/sessions.js';
export type { Token } from '../../access/tokens.js';

const password = z.string().min(1, 'Give the password').max(1000);
const name = text(200);
const secret = z.string().trim().min(1).max(200).describe('What follows # in the link');

export const callerSchema = z
  .object({
    actor: z.string().describe('The name in requests and in the audit log'),
    via: z.enum(['session', 'token', 'jwt']),
    person: personSchema.optional(),
    scopes: z.array(z.enum(SCOPES)).describe('Held here and now'),
    expiresAt: z.string(),
    steppedUpUntil: z.string().optional(),
    csrfToken: z.string().optional().describe('For a session: send it as X-CSRF-Token with every call but GET'),
  })
  .meta({ id: 'Caller' });
export type Caller = z.output<typeof callerSchema>;

export const signInOptionsSchema = z.object({
  passwords: z.boolean(),
  oidc: z.object({ name: z.string(), url: z.string() }).optional(),
  awaitsFirstAdmin: z.boolean(),
});
export type SignInOptions = z.output<typeof signInOptionsSchema>;

export const signInSchema = z.strictObject({ email: emailSchema, password });
export const passwordChangeSchema = z.strictObject({ current: password, password });
export const codeSchema = z.strictObject({ code: z.string().max(20) });

export const enrolmentSchema = z.object({ secret: z.string(), uri: z.string().describe('For a QR code') });
export type Enrolment = z.output<typeof enrolmentSchema>;

export const linkSchema = z.strictObject({ secret });
export const acceptanceSchema = z.strictObject({
  secret,
  password,
  email: emailSchema.optional(),
  name: name.optional(),
});

export const welcomeSchema = z.object({
  firstAdmin: z.boolean().describe('Then the email is theirs to give'),
  email: z.string().optional(),
  name: z.string().optional(),
});
export type Welcome = z.output<typeof welcomeSchema>;

export const newPersonSchema = z.strictObject({
  email: emailSchema,
  name: name.optional(),
  grants: grantsSchema.min(1, 'Give a role'),
});
export const personChangeSchema = z.strictObject({
  name: name.min(1).optional(),
  grants: grantsSchema.optional(),
  disabled: z.boolean().optional(),
  ifVersion,
});

export const invitedSchema = z.object({ person: personSchema, link: z.string(), expiresAt: z.string() });
export type Invited = z.output<typeof invitedSchema>;

export const newTokenSchema = z.strictObject({
  name: text(63),
  grants: grantsSchema,
  expiresIn: z.string().max(20).optional().describe('90d unless given, and at most a year'),
});
export const createdTokenSchema = tokenSchema.extend({ secret: z.string().describe('Shown this once') });
export type CreatedToken = z.output<typeof createdTokenSchema>;

export const rolesSchema = z.object({
  roles: z.array(z.object({ role: z.enum(ROLES), scopes: z.array(z.enum(SCOPES)), own: z.array(z.enum(SCOPES)) })),
  scopes: z.array(z.object({ scope: z.enum(SCOPES), meaning: z.string() })),
});
export type Roles = z.output<typeof rolesSchema>;
