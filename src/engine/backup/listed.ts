import { createHash } from 'node:crypto';
import type { NotCovered } from '../../certificate.js';
import type { BackupStore } from '../../stores/backup/backup-store.js';
import { hasContent, type ObjectKind, type StoredObject } from '../../stores/objects/object-store.js';

const UNREAD: Partial<Record<ObjectKind, string>> = {
  link: 'symbolic_link',
  'beyond-link': 'symbolic_link',
  upload: 'unfinished_upload',
};

/** What a listing shows that neither method reaches. An empty one may mean a mistyped `match`, so it is told too. */
export function unreached({ name: store }: BackupStore, listed: StoredObject[]): NotCovered[] {
  const codes = listed.flatMap(({ kind }) => UNREAD[kind] ?? []);
  const gaps = [...new Set(codes)].map((code) => ({
    code,
    store,
    count: codes.filter((other) => other === code).length,
  }));
  return listed.some(hasContent) ? gaps : [...gaps, { code: 'no_backups_found', store }];
}

export function digestOf(text: string): string {
  return createHash('sha256').update(text).digest('base64url').slice(0, 22);
}

/** Of ISO times. */
export function latest(times: (string | undefined)[]): string | undefined {
  return times.filter(Boolean).sort().at(-1);
}
