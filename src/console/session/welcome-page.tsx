import { useQuery } from '@tanstack/react-query';
import { type ReactNode, useState } from 'react';
import { Link, useLocation } from 'wouter';
import { useLocationProperty } from 'wouter/use-browser-location';
import type { Caller, Welcome } from '../../api/schemas/access.js';
import { call } from '../server/call.js';
import { Button } from '../ui/button.js';
import { Doorway } from '../ui/doorway.js';
import { Input } from '../ui/fields.js';
import { Form, type Values } from '../ui/form.js';
import { Loaded } from '../ui/loaded.js';
import { Notice } from '../ui/notice.js';
import { Card, Page } from '../ui/page.js';
import { setCaller } from './caller.js';
import { NewPassword, newPasswordOf } from './new-password.js';
import { Enrolment, WHY_A_CODE } from './second-factor.js';

/** A one-time link leads here. Its secret is after the #, which no server's log sees. */
export function WelcomePage(): ReactNode {
  const secret = useLocationProperty(() => location.hash.slice(1));
  const [accepted, setAccepted] = useState(false);
  const [, navigate] = useLocation();
  const enter = (): void => navigate('/', { replace: true });
  return (
    <Doorway>
      {accepted ? (
        <Page title="Set up your second factor" lead={WHY_A_CODE}>
          <Card>
            <Enrolment onDone={enter} />
            <Button onClick={enter}>Do this later</Button>
          </Card>
        </Page>
      ) : (
        <Invitation secret={secret} onAccepted={() => setAccepted(true)} />
      )}
    </Doorway>
  );
}

function Invitation({ secret, onAccepted }: { secret: string; onAccepted(): void }): ReactNode {
  const welcome = useQuery({
    queryKey: ['welcome', secret],
    queryFn: () => call<Welcome>('POST', '/v1/invitations/read', { secret }),
    enabled: secret !== '',
    staleTime: Number.POSITIVE_INFINITY,
  });
  async function accept(values: Values): Promise<void> {
    const body = { secret, email: values.text('email'), name: values.text('name'), password: newPasswordOf(values) };
    setCaller(await call<Caller>('POST', '/v1/invitations/accept', body));
    onAccepted();
  }
  const lead =
    welcome.data &&
    (welcome.data.firstAdmin ? 'Make the first admin’s account.' : `Choose a password for ${welcome.data.email}.`);
  return (
    <Page title="Welcome" lead={lead}>
      {secret === '' ? (
        <Notice tone="bad">This link is cut short. Copy all of it, with the part after the #.</Notice>
      ) : (
        <Loaded query={welcome}>
          {({ firstAdmin, name }) => (
            <Card>
              <Form action="Create account" submit={accept}>
                <Input name="name" label="Your name" autoComplete="name" defaultValue={name} />
                {firstAdmin && <Input name="email" label="Email" inputMode="email" autoComplete="username" required />}
                <NewPassword />
              </Form>
            </Card>
          )}
        </Loaded>
      )}
      <p className="muted small">
        Do you have an account? <Link href="/">Sign in</Link>.
      </p>
    </Page>
  );
}
