import { QueryClientProvider } from '@tanstack/react-query';
import { createRoot } from 'react-dom/client';
import { Route, Switch } from 'wouter';
import { VerifyPage } from './certificate/verify-page.js';
import { queries } from './server/queries.js';
import { SignedIn } from './session/signed-in.js';
import { WelcomePage } from './session/welcome-page.js';
import { Shell } from './shell.js';
import { Boundary } from './ui/boundary.js';
import { Toasts } from './ui/toasts.js';
import './styles/index.css';

createRoot(document.getElementById('root') as HTMLElement).render(
  <QueryClientProvider client={queries}>
    <Boundary>
      <Switch>
        <Route path="/verify" component={VerifyPage} />
        <Route path="/welcome" component={WelcomePage} />
        <Route>
          <SignedIn>
            <Shell />
          </SignedIn>
        </Route>
      </Switch>
    </Boundary>
    <Toasts />
  </QueryClientProvider>,
);
