import type { ReactNode } from 'react';
import { useLocation, useParams } from 'wouter';
import type { Delivery, Webhook } from '../../api/schemas/webhooks.js';
import { countOf } from '../../count-of.js';
import { wordsFor } from '../../reports/wording.js';
import { call, path } from '../server/call.js';
import { change, usePaged, useRead } from '../server/queries.js';
import { useMay } from '../session/caller.js';
import { ActionButton } from '../ui/button.js';
import { FormButton } from '../ui/dialog.js';
import { Editor } from '../ui/editor.js';
import { Select } from '../ui/fields.js';
import { useFilters } from '../ui/filters.js';
import { Empty, Loaded } from '../ui/loaded.js';
import { Badge, type Tone } from '../ui/notice.js';
import { Card, Facts, Page } from '../ui/page.js';
import { useSecretDialog } from '../ui/secret.js';
import { type Column, PagedTable } from '../ui/table.js';
import { momentOf, Time } from '../ui/time.js';
import { describeEvents, OnOrOff, secretOf, WebhookFields, webhookOf } from './webhook-fields.js';

const STATES: Record<Delivery['state'], [string, Tone]> = {
  pending: ['On its way', 'busy'],
  delivered: ['Delivered', 'good'],
  failed: ['Failed', 'bad'],
};

const FAULTS = {
  private_address: 'Not sent: the address is private',
  not_https: 'Not sent: the address is not https',
  unresolved: 'The host was not found',
  timeout: 'No answer in time',
  no_reply: 'No answer',
  ECONNREFUSED: 'The connection was refused',
};

const answerOf = ({ status, fault }: Delivery['attempts'][number]): string =>
  fault ? wordsFor(FAULTS, fault) : `HTTP ${status}`;

const COLUMNS: Column<Delivery>[] = [
  {
    label: 'Event',
    kind: 'wide',
    cell: ({ type, payload, attempts }) => (
      <details>
        <summary>
          <span className="ink">{describeEvents([type])}</span>
        </summary>
        <pre>
          {[
            JSON.stringify(payload, null, 2),
            ...attempts.map((attempt) => `${momentOf(attempt.at)}: ${answerOf(attempt)}`),
          ].join('\n')}
        </pre>
      </details>
    ),
  },
  { label: 'State', cell: ({ state }) => <Badge tone={STATES[state][1]}>{STATES[state][0]}</Badge> },
  {
    label: 'Last answer',
    cell: ({ attempts }) =>
      attempts.slice(-1).map((last) => `${answerOf(last)} (${countOf(attempts.length, 'try', 'tries')})`),
  },
  { label: 'Created', cell: ({ createdAt }) => <Time at={createdAt} /> },
  { label: 'Actions', kind: 'actions', cell: (delivery) => <Retry {...delivery} /> },
];

function Retry({ id, webhook, state }: Delivery): ReactNode {
  return (
    useMay()('webhooks:write') &&
    state !== 'delivered' && (
      <ActionButton kind="slight" action={() => change('POST', path`/v1/webhooks/${webhook}/deliveries/${id}/retry`)}>
        Try now
      </ActionButton>
    )
  );
}

function summaryOf({ url, description, events, enabled }: Webhook): ReactNode {
  return (
    <Facts
      facts={[
        ['URL', url],
        ['Description', description],
        ['Events', describeEvents(events)],
        ['State', enabled ? 'On' : 'Off'],
      ]}
    />
  );
}

export function DeliveriesPage(): ReactNode {
  const address = path`/v1/webhooks/${useParams().id ?? ''}`;
  const { get, bind } = useFilters();
  const webhook = useRead<Webhook>(address);
  const deliveries = usePaged<Delivery>(`${address}/deliveries`, { state: get('state') }, 3000);
  const actions = useMay()('webhooks:write') && webhook.data && <Actions webhook={webhook.data} address={address} />;
  const empty = <Empty title="No deliveries">Each event that is sent appears here, with the receiver’s answer.</Empty>;
  return (
    <Page
      title="Webhook"
      back={{ to: '/webhooks', label: 'Webhooks' }}
      badge={webhook.data && <OnOrOff {...webhook.data} />}
      actions={actions}
    >
      <Card>
        <Loaded query={webhook}>{summaryOf}</Loaded>
      </Card>
      <search className="filters">
        <Select
          label="Deliveries"
          options={[['', 'All'], ...Object.entries(STATES).map(([state, [label]]): [string, string] => [state, label])]}
          {...bind('state')}
        />
      </search>
      <Card flush>
        <PagedTable paged={deliveries} columns={COLUMNS} keyOf={({ id }) => id} empty={empty} />
      </Card>
    </Page>
  );
}

function Actions({ webhook, address }: { webhook: Webhook; address: string }): ReactNode {
  const [, navigate] = useLocation();
  const [secretDialog, showSecret] = useSecretDialog();
  return (
    <>
      <ActionButton action={() => change('POST', `${address}/test`)}>Send a test</ActionButton>
      <Editor
        thing={webhook}
        title="Edit the webhook"
        summary={summaryOf}
        save={(values, { version }) =>
          change('PATCH', address, {
            ...webhookOf(values),
            enabled: values.exact('enabled') === 'on',
            ifVersion: version,
          })
        }
      >
        {(seen) => (
          <>
            <WebhookFields webhook={seen} />
            <Select
              name="enabled"
              label="State"
              options={[
                ['on', 'On'],
                ['off', 'Off'],
              ]}
              defaultValue={seen.enabled ? 'on' : 'off'}
            />
          </>
        )}
      </Editor>
      <FormButton
        label="New secret"
        title="Make a new signing secret"
        action="Make it"
        submit={async ({ text }) =>
          showSecret(secretOf(await change('POST', `${address}/rotate-secret`, { overlap: text('overlap') })))
        }
      >
        <Select
          name="overlap"
          label="The old secret"
          options={[
            ['24h', 'Also signs for a day'],
            ['0', 'Stops at once'],
          ]}
        />
      </FormButton>
      <FormButton
        label="Delete"
        title="Delete this webhook?"
        lead="The record of its deliveries goes too."
        action="Delete the webhook"
        danger
        submit={() => call('DELETE', address).then(() => navigate('/webhooks'))}
      />
      {secretDialog}
    </>
  );
}
