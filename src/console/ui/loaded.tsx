import type { UseQueryResult } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { Button } from './button.js';
import { Notice } from './notice.js';

export function Loading(): ReactNode {
  return (
    <div className="loading" role="status" aria-busy>
      <span className="unseen">Loading</span>
      <i />
      <i />
      <i />
    </div>
  );
}

export function Empty({ title, children }: { title: string; children?: ReactNode }): ReactNode {
  return (
    <div className="empty">
      <strong>{title}</strong>
      {children && <p className="muted">{children}</p>}
    </div>
  );
}

/** When reading again fails, what was read before stays, with a warning. */
export function Loaded<Data>({
  query,
  children,
}: {
  query: UseQueryResult<Data>;
  children(data: Data): ReactNode;
}): ReactNode {
  const { data, error, refetch } = query;
  const isStale = data !== undefined;
  return (
    <>
      {error && (
        <Notice
          alert
          tone={isStale ? 'warn' : 'bad'}
          title={isStale ? 'This may be out of date' : 'This could not be loaded'}
          aside={
            <Button kind="slight" onClick={() => refetch()}>
              Try again
            </Button>
          }
        >
          {error.message}
        </Notice>
      )}
      {data === undefined ? !error && <Loading /> : children(data)}
    </>
  );
}
