import { z } from 'zod';

/** What passes between Efface and another team's worker. Fields may be added; none is ever changed or removed. */

export const PROTOCOL_VERSION = 1;

/** The one argument of both activities. It is in Temporal's history. */
export interface ServiceInput {
  version: typeof PROTOCOL_VERSION;
  request: string;
  /** A ServiceRequest, as a compact JWE (ECDH-ES with X25519, A256GCM). */
  sealed: string;
}

export interface ServiceRequest {
  request: string;
  /** The kind of subject, such as `customer`. */
  subject: string;
  /** For each entry of `send`, the subject's values. A list may be empty, but not all of them, and no value is blank. */
  values: Record<string, string[]>;
  deadline: string;
}

const count = z.number().int().nonnegative();

/** The names go in the certificate, so they are plain words. */
export const eraseResult = z.object({ counts: z.record(z.string().regex(/^[A-Za-z_]{1,40}$/), count).optional() });
export const verifyResult = z.object({ remaining: count });

export type EraseResult = z.output<typeof eraseResult>;
export type VerifyResult = z.output<typeof verifyResult>;
