import type { Route } from '../route.js';
import { consentRoutes } from './rights/consent.js';
import { exportRoutes } from './rights/exports.js';
import { inventoryRoutes } from './rights/inventory.js';
import { rectificationRoutes } from './rights/rectifications.js';
import { retentionRoutes } from './rights/retention.js';

export const rightsRoutes: Route[] = [
  ...exportRoutes,
  ...rectificationRoutes,
  ...consentRoutes,
  ...retentionRoutes,
  ...inventoryRoutes,
];
