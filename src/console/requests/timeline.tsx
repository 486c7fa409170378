import { keepPreviousData, type UseQueryResult, useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import type { Page } from '../../api/schemas/common.js';
import type { AuditEntry } from '../../api/schemas/evidence.js';
import { describeEvent } from '../records/events.js';
import { call, path, withQuery } from '../server/call.js';
import { polling } from '../server/queries.js';
import { Empty } from '../ui/loaded.js';
import { Time } from '../ui/time.js';

/** All of it, and again as soon as the request's version moves. */
export function useTimeline(id: string, every: number, version: number): UseQueryResult<AuditEntry[]> {
  return useQuery({
    queryKey: ['timeline', id, version],
    refetchInterval: polling(every),
    placeholderData: keepPreviousData,
    async queryFn() {
      const entries: AuditEntry[] = [];
      let cursor: string | undefined;
      do {
        const page = await call<Page<AuditEntry>>(
          'GET',
          withQuery(path`/v1/erasures/${id}/timeline`, { cursor, limit: 500 }),
        );
        entries.push(...page.items);
        cursor = page.next;
      } while (cursor);
      return entries;
    },
  });
}

export function Timeline({ entries }: { entries: AuditEntry[] }): ReactNode {
  if (entries.length === 0)
    return <Empty title="Nothing has happened yet">Each step appears here as it is taken.</Empty>;
  return (
    <ol className="timeline">
      {entries.toReversed().map((entry) => {
        const { title, tone, about, reason } = describeEvent(entry);
        return (
          <li key={entry.sequence} data-tone={tone}>
            <div className="row apart">
              <p>
                <strong>{title}</strong>
                {entry.actor && <span className="muted"> by {entry.actor}</span>}
              </p>
              <span className="muted small">
                <Time at={entry.at} />
              </span>
            </div>
            {about && <p className="muted small">{about}</p>}
            {reason && <blockquote>{reason}</blockquote>}
          </li>
        );
      })}
    </ol>
  );
}
