import { z } from 'zod';
import { conditionFields } from './conditions.js';
import { ROLES, SCOPES } from './scopes.js';

export const grantSchema = z
  .strictObject({
    role: z.enum(ROLES).optional(),
    scopes: z.array(z.enum(SCOPES)).min(1).max(SCOPES.length).optional(),
    deny: z.boolean().optional().describe('Takes these rights away, whatever else gives them'),
    ...conditionFields,
  })
  .refine(({ role, scopes }) => role || scopes, 'Give a role or scopes')
  .meta({ id: 'Grant' });
export type Grant = z.output<typeof grantSchema>;

export const grantsSchema = z.array(grantSchema).max(50);

const storedSchema = z.object({ version: z.literal(1), grants: z.array(grantSchema) });

export function storedGrants(grants: Grant[]): z.output<typeof storedSchema> {
  return { version: 1, grants };
}

/** What cannot be read gives no rights at all: the part that we do not understand may be a deny. */
export function readGrants(stored: unknown): Grant[] {
  return storedSchema.safeParse(stored).data?.grants ?? [];
}
