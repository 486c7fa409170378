import { type ReactNode, useState } from 'react';
import { countOf } from '../../count-of.js';
import type { Export } from '../../rights/shapes.js';
import { SubjectFields, subjectOf } from '../requests/subject-fields.js';
import { call, path } from '../server/call.js';
import { change, usePaged } from '../server/queries.js';
import { useMay } from '../session/caller.js';
import { ActionButton } from '../ui/button.js';
import { Dialog, FormButton } from '../ui/dialog.js';
import { Input } from '../ui/fields.js';
import type { Values } from '../ui/form.js';
import { Empty } from '../ui/loaded.js';
import { Badge, type Tone } from '../ui/notice.js';
import { Card, Page } from '../ui/page.js';
import { capitalized } from '../ui/problems.js';
import { type Column, PagedTable } from '../ui/table.js';
import { Time } from '../ui/time.js';
import { toast } from '../ui/toasts.js';

const TONES: Partial<Record<Export['state'], Tone>> = { building: 'busy', ready: 'good', failed: 'bad' };

function contents({ problems, rows, files = 0, found }: Export): string {
  if (problems.length > 0) return problems.map(({ message }) => message).join(' ');
  if (rows === undefined) return '–';
  return `${countOf(rows, 'row')}, ${countOf(files, 'file')}${found ? '' : '. No one has these identifiers.'}`;
}

const COLUMNS: Column<Export>[] = [
  { label: 'Asked', cell: ({ requestedAt }) => <Time at={requestedAt} /> },
  { label: 'Kind', cell: ({ subject }) => subject },
  { label: 'By', kind: 'wide', cell: ({ requestedBy }) => requestedBy },
  { label: 'State', cell: ({ state }) => <Badge tone={TONES[state] ?? 'quiet'}>{capitalized(state)}</Badge> },
  { label: 'Contents', kind: 'wide', cell: contents },
  { label: 'Expires', cell: ({ state, expiresAt }) => <Time at={state === 'ready' ? expiresAt : undefined} /> },
  { label: 'Actions', kind: 'actions', cell: (item) => item.state === 'ready' && <Actions {...item} /> },
];

function Actions({ id }: Export): ReactNode {
  const [url, setUrl] = useState<string>();
  const getLink = async (): Promise<void> =>
    setUrl((await call<{ url: string }>('POST', path`/v1/exports/${id}/link`)).url);
  return (
    <>
      <ActionButton kind="slight" action={getLink}>
        Get the link
      </ActionButton>
      {useMay()('exports:create') && (
        <FormButton
          label="Destroy"
          kind="slight"
          title="Destroy this export?"
          lead="Its link stops working at once."
          action="Destroy the export"
          danger
          submit={() => change('DELETE', path`/v1/exports/${id}`)}
        />
      )}
      {url && (
        <Dialog
          title="The link to this export"
          lead="Anyone who has it can download the data until it expires."
          onClose={() => setUrl(undefined)}
        >
          <Input name="url" label="Link" value={url} readOnly onFocus={({ target }) => target.select()} />
          <a className="button primary" href={url} download>
            Download the ZIP
          </a>
        </Dialog>
      )}
    </>
  );
}

async function request(values: Values): Promise<void> {
  await change('POST', '/v1/exports', subjectOf(values));
  toast('The export is being built.');
}

export function ExportsPage(): ReactNode {
  const paged = usePaged<Export>('/v1/exports', {}, 3000);
  const asking = useMay()('exports:create') && (
    <FormButton
      label="New export"
      kind="primary"
      title="Export a person’s data"
      action="Build the export"
      submit={request}
    >
      <SubjectFields />
    </FormButton>
  );
  const empty = <Empty title="No exports">Build one when a person asks for a copy of their data.</Empty>;
  return (
    <Page
      title="Exports"
      lead="A ZIP of a person’s rows and files, kept encrypted until its link expires."
      actions={asking}
    >
      <Card flush>
        <PagedTable paged={paged} columns={COLUMNS} keyOf={({ id }) => id} empty={empty} />
      </Card>
    </Page>
  );
}
