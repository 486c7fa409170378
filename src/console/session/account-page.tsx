import type { ReactNode } from 'react';
import { Grants } from '../access/grants.js';
import { call } from '../server/call.js';
import { ActionButton } from '../ui/button.js';
import { FormButton } from '../ui/dialog.js';
import { Input } from '../ui/fields.js';
import type { Values } from '../ui/form.js';
import { Badge } from '../ui/notice.js';
import { Card, Facts, Page } from '../ui/page.js';
import { Time } from '../ui/time.js';
import { toast } from '../ui/toasts.js';
import { stepUpIfStale, useCaller } from './caller.js';
import { NewPassword, newPasswordOf } from './new-password.js';
import { WHY_A_CODE } from './second-factor.js';

async function changePassword(values: Values): Promise<void> {
  await call('POST', '/v1/session/password', { current: values.exact('current'), password: newPasswordOf(values) });
  toast('Your password is changed.');
}

export function AccountPage(): ReactNode {
  const { actor, person, expiresAt } = useCaller();
  const password = person?.hasPassword && (
    <FormButton
      label="Change password"
      kind="slight"
      title="Change your password"
      lead="Your other sessions will end."
      action="Change it"
      submit={changePassword}
    >
      <Input name="current" label="Current password" type="password" autoComplete="current-password" required />
      <NewPassword />
    </FormButton>
  );
  return (
    <Page title="Your account">
      <div className="halves">
        <Card title="Profile" aside={password}>
          <Facts
            facts={[
              ['Name', person?.name],
              ['Email', actor],
              ['Rights', person && <Grants grants={[...person.grants, ...person.providerGrants]} />],
              ['Session ends by', expiresAt && <Time at={expiresAt} />],
            ]}
          />
        </Card>
        <Card
          title="Second factor"
          aside={person?.hasSecondFactor ? <Badge tone="good">Set up</Badge> : <Badge tone="warn">Not set up</Badge>}
        >
          <p>{WHY_A_CODE}</p>
          {person?.hasSecondFactor ? (
            <p className="muted">If you lose your authenticator, ask another admin to reset your account.</p>
          ) : (
            <div>
              <ActionButton kind="primary" action={stepUpIfStale}>
                Set it up
              </ActionButton>
            </div>
          )}
        </Card>
      </div>
    </Page>
  );
}
