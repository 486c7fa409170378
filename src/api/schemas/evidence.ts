import { z } from 'zod';
import { problemSchema } from './common.js';

export const auditEntrySchema = z
  .object({
    sequence: z.number(),
    at: z.string(),
    event: z.string(),
    request: z.string().optional(),
    actor: z.string().optional(),
    detail: z.unknown().optional(),
    hash: z.string(),
  })
  .meta({ id: 'AuditEntry' });
export type AuditEntry = z.output<typeof auditEntrySchema>;

export const auditVerificationSchema = z.object({
  ok: z.boolean(),
  entries: z.number(),
  certificates: z.number(),
  head: z.string(),
  problems: z.array(problemSchema),
});
export type AuditVerification = z.output<typeof auditVerificationSchema>;

export const revisionSchema = z.object({ revision: z.number(), final: z.boolean(), issuedAt: z.string() });
export type Revision = z.output<typeof revisionSchema>;

export const certificateSchema = z.object({
  jws: z.string(),
  payload: z.record(z.string(), z.unknown()).describe('What the JWS holds'),
});
export type Certificate = z.output<typeof certificateSchema>;

export const jwksSchema = z.object({ keys: z.array(z.record(z.string(), z.unknown())) });
