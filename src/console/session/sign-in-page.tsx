import type { ReactNode } from 'react';
import { Link, useSearchParams } from 'wouter';
import type { Caller, SignInOptions } from '../../api/schemas/access.js';
import { call, withQuery } from '../server/call.js';
import { useRead } from '../server/queries.js';
import { Doorway } from '../ui/doorway.js';
import { Input } from '../ui/fields.js';
import { Form, type Values } from '../ui/form.js';
import { Loaded } from '../ui/loaded.js';
import { Notice } from '../ui/notice.js';
import { Card, Page } from '../ui/page.js';
import { setCaller } from './caller.js';

async function signIn(values: Values): Promise<void> {
  setCaller(
    await call<Caller>('POST', '/v1/sign-in', { email: values.text('email'), password: values.exact('password') }),
  );
}

export function SignInPage(): ReactNode {
  const options = useRead<SignInOptions>('/v1/sign-in');
  const error = useSearchParams()[0].get('error');
  const next = error ? undefined : location.pathname + location.search;
  return (
    <Doorway>
      <Page title="Sign in">
        {error && (
          <Notice tone="bad" alert>
            {error === 'not_invited'
              ? 'You have no account here. Ask an admin to invite your verified email address.'
              : 'Single sign-on did not go through. Try again, and tell an admin if it fails again.'}
          </Notice>
        )}
        <Loaded query={options}>
          {({ passwords, oidc, awaitsFirstAdmin }) => (
            <>
              {awaitsFirstAdmin && passwords && (
                <Notice tone="busy" title="No one has an account yet">
                  Open the one-time link that Efface printed when it started. It makes the first admin.
                </Notice>
              )}
              <Card>
                {oidc && (
                  <a className={passwords ? 'button' : 'button primary'} href={withQuery(oidc.url, { next })}>
                    Continue with {oidc.name}
                  </a>
                )}
                {passwords && (
                  <Form action="Sign in" submit={signIn}>
                    <Input name="email" label="Email" inputMode="email" autoComplete="username" required />
                    <Input name="password" label="Password" type="password" autoComplete="current-password" required />
                  </Form>
                )}
              </Card>
            </>
          )}
        </Loaded>
        <p className="muted small">
          Were you sent a certificate? <Link href="/verify">Verify it</Link> without an account.
        </p>
      </Page>
    </Doorway>
  );
}
