import { createHash } from 'node:crypto';
import type { AuditEntry as AuditRow } from './generated/client.js';

export type { AuditRow };

/** The end of the log: how many entries it has, and the hash that covers them all. */
export interface ChainEnd {
  sequence: number;
  hash: string;
}

/** The payload of a signed head. */
export interface HeadPayload extends ChainEnd {
  version: 1;
  at: string;
}

export const EMPTY_LOG: ChainEnd = { sequence: 0, hash: '0'.repeat(64) };

export const CERTIFICATE_ISSUED = 'certificate_issued';

export function entryHash(previousHash: string, row: Omit<AuditRow, 'hash'>): string {
  const { sequence, at, event, request, actor, detail, once } = row;
  return createHash('sha256')
    .update(JSON.stringify([1, previousHash, Number(sequence), at, event, request, actor, detail, once]))
    .digest('hex');
}
