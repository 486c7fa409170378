import { z } from 'zod';
import { duration, label } from '../map/fields.js';
import { conditionsSchema, hoursSchema } from './conditions.js';
import { grantSchema } from './grants.js';
import { ROLES } from './scopes.js';

const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;

/** Keys and codes come from there, so it must not be open to whoever is on the path. */
const providerUrl = z.url({ protocol: /^https?$/, abort: true }).refine((text) => {
  const { protocol, hostname } = new URL(text);
  return protocol === 'https:' || LOOPBACK.test(hostname);
}, 'Use https');

const claimFields = {
  trustEmail: z.boolean().default(false).describe('For a provider that checks addresses, and sends no email_verified'),
  groupsClaim: z.string().default('groups'),
  groups: z.record(z.string(), z.enum(ROLES)).default({}).describe("The role that each of the provider's groups has"),
};

const issuerSchema = z.strictObject({
  name: label.refine((name) => name !== 'token', 'Choose another name').default('jwt'),
  issuer: z.string().min(1),
  audience: z.string().min(1),
  jwksUrl: providerUrl,
  unattended: z.boolean().default(false),
  ...claimFields,
});

const oidcSchema = z.strictObject({
  issuer: providerUrl,
  clientId: z.string().min(1),
  clientSecret: z.string().min(1).optional(),
  name: z.string().default('single sign-on'),
  scope: z.string().default('openid email profile'),
  ...claimFields,
});

/** Digits as text count too, since that is what a variable gives. */
export const count = (usual: number) =>
  z.preprocess((given) => (/^\d+$/.test(String(given)) ? Number(given) : given), z.int().min(1)).default(usual);

export const accessFields = {
  roles: z.partialRecord(z.enum(ROLES), conditionsSchema).default({}),
  deny: z.array(grantSchema).default([]),
  heldBy: z
    .record(z.string().trim().min(1), z.array(z.string().trim().min(1)))
    .default({})
    .describe(
      "For a name such as token:billing, the people who have its secret. They cannot approve each other's requests",
    ),
  // Two issuers may each have a subject of one name, so the issuer's own name goes before it.
  jwt: z
    .array(issuerSchema)
    .refine((all) => new Set(all.map(({ name }) => name)).size === all.length, 'Give each issuer a name of its own')
    .default([]),
  oidc: oidcSchema.optional(),
  passwords: z.boolean().default(true),
  sessions: z
    .strictObject({ idle: duration.default('1h'), longest: duration.default('12h'), stepUp: duration.default('5m') })
    .prefault({}),
  alerts: z
    .strictObject({
      denials: count(20),
      reveals: count(10),
      erasures: count(500),
      usualHours: hoursSchema.prefault({
        from: '06:00',
        to: '22:00',
        timezone: Intl.DateTimeFormat().resolvedOptions().timeZone,
      }),
    })
    .prefault({}),
};

export type AccessSettings = z.output<z.ZodObject<typeof accessFields>>;
export type Policy = Pick<AccessSettings, 'roles' | 'deny'>;
export type Issuer = z.output<typeof issuerSchema>;
export type OidcSettings = z.output<typeof oidcSchema>;
