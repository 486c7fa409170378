import { type ReactNode, useState } from 'react';
import type { Page as Items } from '../../api/schemas/common.js';
import type { Purpose } from '../../rights/shapes.js';
import type { ConsentEvent } from '../../workflows/rights/contract.js';
import { type Subject, SubjectFields, subjectOf } from '../requests/subject-fields.js';
import { call } from '../server/call.js';
import { useRead } from '../server/queries.js';
import { useMay } from '../session/caller.js';
import { FormButton } from '../ui/dialog.js';
import { Form } from '../ui/form.js';
import { Empty, Loaded } from '../ui/loaded.js';
import { Badge } from '../ui/notice.js';
import { Card, Page } from '../ui/page.js';
import { capitalized } from '../ui/problems.js';
import { type Column, Table } from '../ui/table.js';
import { Time } from '../ui/time.js';

const HISTORY: Column<ConsentEvent>[] = [
  { label: 'When', cell: ({ at }) => <Time at={at} /> },
  { label: 'Purpose', cell: ({ purpose }) => purpose },
  { label: 'Version', cell: ({ version }) => version },
  { label: 'What', cell: ({ action }) => capitalized(action) },
  { label: 'By', kind: 'wide', cell: ({ by }) => by },
];

function Standing({ version, last }: { version: string; last?: ConsentEvent }): ReactNode {
  if (last?.action !== 'given') return <Badge tone="quiet">{last ? 'Withdrawn' : 'Never given'}</Badge>;
  return last.version === version ? (
    <Badge tone="good">Given</Badge>
  ) : (
    <Badge tone="warn">Given to another version</Badge>
  );
}

export function ConsentPage(): ReactNode {
  const purposes = useRead<Items<Purpose>>('/v1/consents/purposes');
  const [found, setFound] = useState<{ person: Subject; events: ConsentEvent[] }>();
  const mayWrite = useMay()('consent:write');
  async function look(person: Subject): Promise<void> {
    setFound({ person, events: (await call<Items<ConsentEvent>>('POST', '/v1/consents/history', person)).items });
  }
  async function act(action: 'record' | 'withdraw', purpose: string): Promise<void> {
    if (!found) return;
    await call('POST', `/v1/consents/${action}`, { ...found.person, purpose });
    await look(found.person);
  }
  const lastOf = (name: string) => found?.events.filter(({ purpose }) => purpose === name).at(-1);
  const actions = ({ purpose, version, erases }: Purpose): ReactNode => (
    <>
      <FormButton
        label="Record"
        kind="slight"
        title={`Record consent to ${purpose}?`}
        lead={`The person has agreed to version ${version}.`}
        action="Record the consent"
        submit={() => act('record', purpose)}
      />
      <FormButton
        label="Withdraw"
        kind="slight"
        title={`Withdraw consent to ${purpose}?`}
        lead={
          erases.length > 0 ? `This erases the person from ${erases.join(', ')}, with no grace.` : 'Nothing is erased.'
        }
        action="Withdraw the consent"
        danger
        submit={() => act('withdraw', purpose)}
      />
    </>
  );
  const columns: Column<Purpose>[] = [
    {
      label: 'Purpose',
      kind: 'wide',
      cell: ({ purpose, description }) => (description ? `${purpose}: ${description}` : purpose),
    },
    { label: 'Version', cell: ({ version }) => version },
    {
      label: 'State',
      cell: ({ purpose, version }) => (found ? <Standing version={version} last={lastOf(purpose)} /> : '–'),
    },
    { label: 'Actions', kind: 'actions', cell: (purpose) => found && mayWrite && actions(purpose) },
  ];
  const empty = <Empty title="No purposes">List them under consent in the map.</Empty>;
  return (
    <Page title="Consent" lead="What a person has agreed to, by purpose and version.">
      <Card title="Find a person">
        <Form action="Look up" submit={(values) => look(subjectOf(values))} onChange={() => setFound(undefined)}>
          <SubjectFields />
        </Form>
      </Card>
      <Card title="Purposes" flush>
        <Loaded query={purposes}>
          {({ items }) => <Table rows={items} columns={columns} keyOf={({ purpose }) => purpose} empty={empty} />}
        </Loaded>
      </Card>
      {found && (
        <Card title="History" flush>
          <Table
            rows={found.events}
            columns={HISTORY}
            keyOf={(event) => found.events.indexOf(event)}
            empty={<Empty title="Nothing is recorded" />}
          />
        </Card>
      )}
    </Page>
  );
}
