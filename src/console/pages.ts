import {
  ChartColumn,
  ClipboardCheck,
  Gauge,
  Inbox,
  KeyRound,
  ListChecks,
  Network,
  Scale,
  ScrollText,
  Users,
  Webhook,
} from 'lucide-react';
import { PeoplePage } from './access/people-page.js';
import { ReviewPage } from './access/review-page.js';
import { TokensPage } from './access/tokens-page.js';
import { MapPage } from './map/map-page.js';
import { OverviewPage } from './overview/overview-page.js';
import type { PageEntry } from './page-entry.js';
import { AuditPage } from './records/audit-page.js';
import { HoldsPage } from './records/holds-page.js';
import { ReportsPage } from './records/reports-page.js';
import { ListPage } from './requests/list-page.js';
import { NewPage } from './requests/new-page.js';
import { RequestPage } from './requests/request-page.js';
import { TasksPage } from './requests/tasks-page.js';
import { UploadPage } from './requests/upload-page.js';
import { rightsPages } from './rights/index.js';
import { AccountPage } from './session/account-page.js';
import { DeliveriesPage } from './webhooks/deliveries-page.js';
import { WebhooksPage } from './webhooks/webhooks-page.js';

/** Every page behind the sign-in, in the order of the menu. */
export const PAGES: PageEntry[] = [
  { path: '/', page: OverviewPage, scope: 'reports:read', menu: { section: 'Work', label: 'Overview', icon: Gauge } },
  {
    path: '/requests',
    page: ListPage,
    scope: 'erasures:read',
    menu: { section: 'Work', label: 'Requests', icon: Inbox },
  },
  { path: '/requests/new', page: NewPage, scope: 'erasures:create' },
  { path: '/requests/upload', page: UploadPage, scope: 'erasures:bulk' },
  { path: '/requests/:id', page: RequestPage, scope: 'erasures:read' },
  {
    path: '/tasks',
    page: TasksPage,
    scope: 'erasures:read',
    menu: { section: 'Work', label: 'Tasks', icon: ListChecks },
  },
  {
    path: '/holds',
    page: HoldsPage,
    scope: 'holds:read',
    menu: { section: 'Work', label: 'Legal holds', icon: Scale },
  },
  { path: '/map', page: MapPage, scope: 'map:read', menu: { section: 'Records', label: 'Data map', icon: Network } },
  {
    path: '/reports',
    page: ReportsPage,
    scope: 'reports:read',
    menu: { section: 'Records', label: 'Reports', icon: ChartColumn },
  },
  {
    path: '/audit',
    page: AuditPage,
    scope: 'audit:read',
    menu: { section: 'Records', label: 'Audit log', icon: ScrollText },
  },
  {
    path: '/people',
    page: PeoplePage,
    scope: 'access:read',
    menu: { section: 'Settings', label: 'People', icon: Users },
  },
  {
    path: '/tokens',
    page: TokensPage,
    scope: 'access:read',
    menu: { section: 'Settings', label: 'Tokens', icon: KeyRound },
  },
  {
    path: '/review',
    page: ReviewPage,
    scope: 'access:read',
    menu: { section: 'Settings', label: 'Access review', icon: ClipboardCheck },
  },
  {
    path: '/webhooks',
    page: WebhooksPage,
    scope: 'webhooks:read',
    menu: { section: 'Settings', label: 'Webhooks', icon: Webhook },
  },
  { path: '/webhooks/:id', page: DeliveriesPage, scope: 'webhooks:read' },
  { path: '/account', page: AccountPage },
  ...rightsPages,
];
