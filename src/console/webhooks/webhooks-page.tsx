import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { Webhook } from '../../api/schemas/webhooks.js';
import { path } from '../server/call.js';
import { change, usePaged } from '../server/queries.js';
import { useMay } from '../session/caller.js';
import { FormButton } from '../ui/dialog.js';
import type { Values } from '../ui/form.js';
import { Empty } from '../ui/loaded.js';
import { Card, Page } from '../ui/page.js';
import { useSecretDialog } from '../ui/secret.js';
import { type Column, PagedTable } from '../ui/table.js';
import { Time } from '../ui/time.js';
import { describeEvents, OnOrOff, secretOf, WebhookFields, webhookOf } from './webhook-fields.js';

const COLUMNS: Column<Webhook>[] = [
  {
    label: 'Webhook',
    kind: 'wide',
    cell: ({ id, url, description }) => (
      <>
        <Link href={path`/webhooks/${id}`} className="plain-link">
          {url}
        </Link>
        <p className="muted small">{description}</p>
      </>
    ),
  },
  { label: 'Events', cell: ({ events }) => describeEvents(events) },
  { label: 'State', cell: ({ enabled }) => <OnOrOff enabled={enabled} /> },
  { label: 'Added', cell: ({ createdAt }) => <Time at={createdAt} day /> },
];

export function WebhooksPage(): ReactNode {
  const webhooks = usePaged<Webhook>('/v1/webhooks');
  const [secretDialog, showSecret] = useSecretDialog();
  const add = async (values: Values): Promise<void> =>
    showSecret(secretOf(await change('POST', '/v1/webhooks', webhookOf(values))));
  const adding = useMay()('webhooks:write') && (
    <FormButton label="Add a webhook" kind="primary" title="Add a webhook" action="Add" submit={add}>
      <WebhookFields />
    </FormButton>
  );
  const empty = <Empty title="No webhooks">Add one to hear of blocked requests or unusual activity.</Empty>;
  return (
    <Page
      title="Webhooks"
      lead="Efface tells your other systems what happens, in signed messages that hold no personal data."
      actions={adding}
    >
      <Card flush>
        <PagedTable paged={webhooks} columns={COLUMNS} keyOf={({ id }) => id} empty={empty} />
      </Card>
      {secretDialog}
    </Page>
  );
}
