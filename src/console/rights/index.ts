import { Archive, FileDown, Handshake, PencilLine, TableProperties } from 'lucide-react';
import type { PageEntry } from '../page-entry.js';
import { ConsentPage } from './consent-page.js';
import { ExportsPage } from './exports-page.js';
import { InventoryPage } from './inventory-page.js';
import { RectifyPage } from './rectify-page.js';
import { RetentionPage } from './retention-page.js';

export const rightsPages: PageEntry[] = [
  {
    path: '/exports',
    page: ExportsPage,
    scope: 'exports:read',
    menu: { section: 'Work', label: 'Exports', icon: FileDown },
  },
  {
    path: '/corrections',
    page: RectifyPage,
    scope: 'rectifications:create',
    menu: { section: 'Work', label: 'Corrections', icon: PencilLine },
  },
  {
    path: '/consent',
    page: ConsentPage,
    scope: 'consent:read',
    menu: { section: 'Work', label: 'Consent', icon: Handshake },
  },
  {
    path: '/retention',
    page: RetentionPage,
    scope: 'retention:read',
    menu: { section: 'Work', label: 'Retention', icon: Archive },
  },
  {
    path: '/inventory',
    page: InventoryPage,
    scope: 'map:read',
    menu: { section: 'Records', label: 'Inventory', icon: TableProperties },
  },
];
