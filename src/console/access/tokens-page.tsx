import type { ReactNode } from 'react';
import type { CreatedToken, Token } from '../../api/schemas/access.js';
import { path } from '../server/call.js';
import { change, usePaged } from '../server/queries.js';
import { useMay } from '../session/caller.js';
import { FormButton } from '../ui/dialog.js';
import { Input, type Option, Select } from '../ui/fields.js';
import type { Values } from '../ui/form.js';
import { Empty } from '../ui/loaded.js';
import { Badge } from '../ui/notice.js';
import { Card, Page } from '../ui/page.js';
import { capitalized } from '../ui/problems.js';
import { useSecretDialog } from '../ui/secret.js';
import { type Column, PagedTable } from '../ui/table.js';
import { Time } from '../ui/time.js';
import { GrantFields, grantsOf } from './grant-fields.js';
import { Grants } from './grants.js';

const LIFETIMES = [7, 30, 90, 365].map((days): Option => [`${days}d`, `${days} days`]);

const COLUMNS: Column<Token>[] = [
  {
    label: 'Token',
    kind: 'wide',
    cell: ({ name, owner }) => (
      <>
        <strong>{name}</strong>
        <p className="muted small">{owner ? `Acts as ${owner}` : 'A service'}</p>
      </>
    ),
  },
  { label: 'Rights', cell: ({ grants }) => <Grants grants={grants} /> },
  {
    label: 'State',
    cell: ({ state }) => <Badge tone={state === 'active' ? 'good' : 'quiet'}>{capitalized(state)}</Badge>,
  },
  { label: 'Last used', cell: ({ lastUsedAt }) => <Time at={lastUsedAt} day /> },
  { label: 'Expires', cell: ({ expiresAt }) => <Time at={expiresAt} day /> },
  { label: 'Actions', kind: 'actions', cell: (token) => <Revoke {...token} /> },
];

function Revoke({ id, name, state }: Token): ReactNode {
  return (
    useMay()('access:write') &&
    state === 'active' && (
      <FormButton
        label="Revoke"
        kind="slight"
        title={`Revoke ${name}?`}
        lead="Whatever uses it is refused from now on."
        action="Revoke the token"
        danger
        submit={() => change('DELETE', path`/v1/tokens/${id}`)}
      />
    )
  );
}

export function TokensPage(): ReactNode {
  const tokens = usePaged<Token>('/v1/tokens');
  const [secretDialog, showSecret] = useSecretDialog();
  async function create(values: Values): Promise<void> {
    const body = { name: values.text('name'), expiresIn: values.text('expiresIn'), grants: grantsOf(values) };
    const { secret } = await change<CreatedToken>('POST', '/v1/tokens', body);
    showSecret({
      title: 'Your new token',
      lead: 'Keep it as you would a password. It is shown only this once.',
      value: secret,
    });
  }
  const creating = useMay()('access:write') && (
    <FormButton
      label="New token"
      kind="primary"
      title="New token"
      lead="It acts in your name, and never has more rights than you."
      action="Make the token"
      submit={create}
    >
      <div className="fields">
        <Input name="name" label="Name" placeholder="support-desk" required />
        <Select name="expiresIn" label="Expires in" options={LIFETIMES} defaultValue="90d" />
      </div>
      <GrantFields />
    </FormButton>
  );
  const empty = <Empty title="No tokens">Make one for each script or service that calls the API.</Empty>;
  return (
    <Page
      title="Tokens"
      lead="Scripts and services call the API with a token, under the same rules as people."
      actions={creating}
    >
      <Card flush>
        <PagedTable paged={tokens} columns={COLUMNS} keyOf={({ id }) => id} empty={empty} />
      </Card>
      {secretDialog}
    </Page>
  );
}
