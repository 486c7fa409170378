import { BadgeCheck, CircleUser, LogOut, type LucideIcon, Menu } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { Link, Redirect, Route, Switch, useLocation } from 'wouter';
import { SCOPE_MEANINGS, type Scope } from '../access/scopes.js';
import { type PageEntry, SECTIONS } from './page-entry.js';
import { PAGES } from './pages.js';
import { signOut, useCaller, useMay } from './session/caller.js';
import { Boundary } from './ui/boundary.js';
import { ActionButton, Button } from './ui/button.js';
import { Brand } from './ui/doorway.js';
import { Page } from './ui/page.js';

export function Shell(): ReactNode {
  const may = useMay();
  const [location] = useLocation();
  const offered = PAGES.filter(({ menu, scope }) => menu && (!scope || may(scope)));
  const home = offered[0]?.path ?? '/account';
  return (
    <div className="shell">
      <Sidebar offered={offered} />
      <Boundary key={location}>
        <Switch>
          {home !== location && ['/', '/sign-in'].includes(location) && (
            <Route>
              <Redirect to={home} replace />
            </Route>
          )}
          {PAGES.map(({ path, page: Content, scope }) => (
            <Route key={path} path={path}>
              {!scope || may(scope) ? <Content /> : <Forbidden scope={scope} />}
            </Route>
          ))}
          <Route>
            <Page title="There is no such page" lead="Check the address, or choose a page from the menu." />
          </Route>
        </Switch>
      </Boundary>
    </div>
  );
}

function Forbidden({ scope }: { scope: Scope }): ReactNode {
  const lead = `Ask an admin for the right “${SCOPE_MEANINGS[scope]}”. If you have it, it may be limited to certain hours or networks.`;
  return <Page title="You cannot open this page" lead={lead} />;
}

function Sidebar({ offered }: { offered: PageEntry[] }): ReactNode {
  const { actor, person } = useCaller();
  const [location] = useLocation();
  const [open, setOpen] = useState(false);
  const item = (path: string, label: string, Icon: LucideIcon): ReactNode => (
    <Link
      key={path}
      href={path}
      className="menu-item"
      aria-current={`${location}/`.startsWith(`${path}/`) ? 'page' : undefined}
      onClick={() => setOpen(false)}
    >
      <Icon />
      <span>{label}</span>
    </Link>
  );
  return (
    <header className="sidebar">
      <a href="#main" className="skip">
        Skip to the page
      </a>
      <div className="sidebar-top">
        <Brand />
        <div className="menu-toggle">
          <Button aria-expanded={open} aria-controls="menu" onClick={() => setOpen(!open)}>
            <Menu />
            Menu
          </Button>
        </div>
      </div>
      <nav id="menu" className={open ? 'menu open' : 'menu'} aria-label="Pages">
        {SECTIONS.map((section) => {
          const items = offered.flatMap(({ path, menu }) =>
            menu?.section === section ? [item(path, menu.label, menu.icon)] : [],
          );
          return (
            items.length > 0 && (
              <div key={section}>
                <p className="menu-heading">{section}</p>
                {items}
              </div>
            )
          );
        })}
        <div className="menu-foot">
          {item('/verify', 'Verify a certificate', BadgeCheck)}
          {item('/account', person?.name || actor, CircleUser)}
          <ActionButton className="menu-item" action={signOut}>
            <LogOut />
            Sign out
          </ActionButton>
        </div>
      </nav>
    </header>
  );
}
