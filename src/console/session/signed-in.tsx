import type { ReactNode } from 'react';
import { Doorway } from '../ui/doorway.js';
import { Loaded } from '../ui/loaded.js';
import { CallerContext, useSession } from './caller.js';
import { StepUpPrompt } from './second-factor.js';
import { SignInPage } from './sign-in-page.js';

/** The address stays as it is through a sign-in, so a link to a request still leads there. */
export function SignedIn({ children }: { children: ReactNode }): ReactNode {
  const session = useSession();
  if (session.data === null) return <SignInPage />;
  if (session.data === undefined) {
    return (
      <Doorway>
        <main className="page">
          <Loaded query={session}>{() => null}</Loaded>
        </main>
      </Doorway>
    );
  }
  return (
    <CallerContext value={session.data}>
      {children}
      <StepUpPrompt />
    </CallerContext>
  );
}
