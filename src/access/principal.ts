import type { Grant } from './grants.js';

/** Who is calling, once their credential has been checked. */
export interface Principal {
  /** A person's, a token's, or a digest of a JWT's subject. It names no one, so webhooks may carry it. */
  id: string;
  /** The name in requests and the audit log. A person has the same one in the console and with their own tokens. */
  actor: string;
  via: 'session' | 'token' | 'jwt';
  /** The id of the session or the token. */
  credential?: string;
  personId?: string;
  grants: Grant[];
  /** The owner's grants, which their token never exceeds. */
  ceiling?: Grant[];
  issuedAt?: Date;
  expiresAt: Date;
  steppedUpUntil?: Date;
  /** A service that the operator has excused from the second factor. */
  unattended?: boolean;
}
