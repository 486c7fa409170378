import type { ReactNode } from 'react';
import type { Invited, Person } from '../../api/schemas/access.js';
import { path } from '../server/call.js';
import { change, usePaged } from '../server/queries.js';
import { useCaller, useMay } from '../session/caller.js';
import { FormButton } from '../ui/dialog.js';
import { Editor } from '../ui/editor.js';
import { Input, Select } from '../ui/fields.js';
import type { Values } from '../ui/form.js';
import { Badge, type Tone } from '../ui/notice.js';
import { Card, Facts, Page } from '../ui/page.js';
import { capitalized } from '../ui/problems.js';
import { useSecretDialog } from '../ui/secret.js';
import { type Column, PagedTable } from '../ui/table.js';
import { momentOf, Time } from '../ui/time.js';
import { GrantFields, grantsOf } from './grant-fields.js';
import { Grants } from './grants.js';
import { SessionsCard } from './sessions-card.js';

const TONES: Record<Person['state'], Tone> = { active: 'good', invited: 'busy', disabled: 'quiet' };

const COLUMNS: Column<Person>[] = [
  {
    label: 'Person',
    kind: 'wide',
    cell: ({ name, email }) => (
      <>
        <strong>{name || email}</strong>
        {name && name !== email && <p className="muted small">{email}</p>}
      </>
    ),
  },
  { label: 'Rights', cell: ({ grants, providerGrants }) => <Grants grants={[...grants, ...providerGrants]} /> },
  { label: 'State', cell: ({ state }) => <Badge tone={TONES[state]}>{capitalized(state)}</Badge> },
  {
    label: 'Second factor',
    cell: ({ hasSecondFactor }) => (hasSecondFactor ? 'Set up' : <span className="muted">Not yet</span>),
  },
  { label: 'Last seen', cell: ({ lastUsedAt }) => <Time at={lastUsedAt} day /> },
];

export function PeoplePage(): ReactNode {
  const people = usePaged<Person>('/v1/people');
  const { person: self } = useCaller();
  const mayWrite = useMay()('access:write');
  const [secretDialog, showSecret] = useSecretDialog();
  const showLink = ({ person, link, expiresAt }: Invited): void =>
    showSecret({
      title: `Give this link to ${person.email}`,
      lead: `Efface does not send it, or show it again. It works until ${momentOf(expiresAt)}.`,
      value: link,
    });
  const invite = async (values: Values): Promise<void> =>
    showLink(
      await change('POST', '/v1/people', {
        email: values.text('email'),
        name: values.text('name'),
        grants: grantsOf(values),
      }),
    );

  const actions: Column<Person> = {
    label: 'Actions',
    kind: 'actions',
    cell: (person) =>
      person.id === self?.id ? (
        <span className="muted small">You</span>
      ) : (
        mayWrite && <Actions person={person} onReset={showLink} />
      ),
  };
  const inviting = mayWrite && (
    <FormButton
      label="Invite someone"
      kind="primary"
      title="Invite someone"
      action="Make the invitation"
      submit={invite}
    >
      <Input name="email" label="Email" inputMode="email" required />
      <Input name="name" label="Name (optional)" />
      <GrantFields />
    </FormButton>
  );
  return (
    <Page
      title="People"
      lead="Who can sign in, and what they may do. No one can change their own access."
      actions={inviting}
    >
      <Card flush>
        <PagedTable paged={people} columns={[...COLUMNS, actions]} keyOf={({ id }) => id} />
      </Card>
      <SessionsCard />
      {secretDialog}
    </Page>
  );
}

function Actions({ person, onReset }: { person: Person; onReset(invited: Invited): void }): ReactNode {
  const address = path`/v1/people/${person.id}`;
  const save = (values: Values, { version }: Person): Promise<void> =>
    change('PATCH', address, {
      name: values.text('name'),
      grants: grantsOf(values),
      disabled: values.exact('disabled') === 'yes',
      ifVersion: version,
    });
  return (
    <>
      <Editor
        thing={person}
        kind="slight"
        title={`Edit ${person.email}`}
        save={save}
        summary={({ name, state, grants }) => (
          <Facts
            facts={[
              ['Name', name],
              ['State', capitalized(state)],
              ['Rights', grants && <Grants grants={grants} />],
            ]}
          />
        )}
      >
        {({ name, state, grants }) => (
          <>
            <div className="fields">
              <Input name="name" label="Name" defaultValue={name} />
              <Select
                name="disabled"
                label="Account"
                options={[
                  ['no', 'Enabled'],
                  ['yes', 'Disabled'],
                ]}
                defaultValue={state === 'disabled' ? 'yes' : 'no'}
              />
            </div>
            <GrantFields grants={grants} />
          </>
        )}
      </Editor>
      <FormButton
        label="Reset"
        kind="slight"
        title={`Reset ${person.email}?`}
        lead="Their password, second factor, sessions and tokens end at once. You get a new link to give them."
        action="Reset the account"
        danger
        submit={async () => onReset(await change('POST', `${address}/reset`))}
      />
    </>
  );
}
