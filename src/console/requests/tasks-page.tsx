import type { ReactNode } from 'react';
import type { Task } from '../../api/schemas/erasures.js';
import { path } from '../server/call.js';
import { change, usePaged } from '../server/queries.js';
import { FormButton } from '../ui/dialog.js';
import { Empty } from '../ui/loaded.js';
import { Badge } from '../ui/notice.js';
import { Card, Page } from '../ui/page.js';
import { type Column, PagedTable } from '../ui/table.js';
import { toast } from '../ui/toasts.js';
import { Deadline, RequestLink, shortId, withoutCommands } from './states.js';

const COLUMNS: Column<Task>[] = [
  {
    label: 'System',
    cell: ({ store, role, type }) => (
      <>
        <strong>{store}</strong>
        <p className="muted small">{role ? `Task for ${role}` : type}</p>
      </>
    ),
  },
  { label: 'Request', cell: ({ request }) => <RequestLink id={request} /> },
  {
    label: 'State',
    cell: ({ state }) => (state === 'blocked' ? <Badge tone="bad">Blocked</Badge> : <Badge tone="warn">Waiting</Badge>),
  },
  {
    label: 'What it waits for',
    kind: 'wide',
    cell: ({ problems, note }) => problems.map(({ message }) => message).join(' ') || withoutCommands(note),
  },
  { label: 'Deadline', cell: ({ deadline }) => <Deadline deadline={deadline} /> },
  { label: 'Actions', kind: 'actions', cell: (task) => task.mayAttest && <Attest {...task} /> },
];

function Attest({ request, store }: Task): ReactNode {
  return (
    <FormButton
      label="Mark as done"
      kind="slight"
      title={`Is the data gone from ${store}?`}
      lead={`Confirm only what you have seen, or been told by the processor. The certificate of request ${shortId(request)} will name you as the one who said so.`}
      action="Yes, it is erased"
      submit={() =>
        change('POST', path`/v1/erasures/${request}/attest`, { store }).then(() => toast(`${store} is marked as done.`))
      }
    />
  );
}

export function TasksPage(): ReactNode {
  const paged = usePaged<Task>('/v1/tasks', {}, 3000);
  const empty = (
    <Empty title="No one is being waited for">
      A task appears when a processor or a colleague has to erase something.
    </Empty>
  );
  return (
    <Page
      title="Tasks"
      lead="What processors and colleagues have still to erase, where Efface cannot. Open the request to see for whom."
    >
      <Card flush>
        <PagedTable
          paged={paged}
          columns={COLUMNS}
          keyOf={({ request, store }) => `${request} ${store}`}
          empty={empty}
        />
      </Card>
    </Page>
  );
}
