import type { ReactNode } from 'react';
import type { Session } from '../../api/schemas/access.js';
import { path } from '../server/call.js';
import { change, usePaged } from '../server/queries.js';
import { useMay } from '../session/caller.js';
import { ActionButton } from '../ui/button.js';
import { Card } from '../ui/page.js';
import { type Column, PagedTable } from '../ui/table.js';
import { Time } from '../ui/time.js';
import { toast } from '../ui/toasts.js';

export function SessionsCard(): ReactNode {
  const sessions = usePaged<Session>('/v1/sessions');
  const mayEnd = useMay()('access:write');
  const columns: Column<Session>[] = [
    { label: 'Person', kind: 'wide', cell: ({ email }) => email },
    { label: 'From', cell: ({ address }) => address },
    { label: 'Signed in', cell: ({ createdAt }) => <Time at={createdAt} /> },
    { label: 'Last active', cell: ({ lastUsedAt }) => <Time at={lastUsedAt} /> },
    {
      label: 'Actions',
      kind: 'actions',
      cell: ({ id, email }) =>
        mayEnd && (
          <ActionButton
            kind="slight"
            action={() =>
              change('DELETE', path`/v1/sessions/${id}`).then(() => toast(`The session of ${email} has ended.`))
            }
          >
            End session
          </ActionButton>
        ),
    },
  ];
  return (
    <Card title="Signed in now" flush>
      <PagedTable paged={sessions} columns={columns} keyOf={({ id }) => id} />
    </Card>
  );
}
