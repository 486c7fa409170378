import { z } from 'zod';
import { openApiDocument } from '../openapi.js';
import { openDsrRoutes } from '../opendsr/routes.js';
import { openRoute, type Route } from '../route.js';
import { accessRoutes } from './access.js';
import { callbackRoutes } from './callbacks.js';
import { decisionRoutes } from './decisions.js';
import { erasureRoutes } from './erasures.js';
import { evidenceRoutes } from './evidence.js';
import { healthRoutes } from './health.js';
import { holdRoutes } from './holds.js';
import { listRoutes } from './lists.js';
import { mapRoutes } from './map.js';
import { reportRoutes } from './reports.js';
import { rightsRoutes } from './rights.js';
import { sessionRoutes } from './session.js';
import { signInRoutes } from './sign-in.js';
import { webhookRoutes } from './webhooks.js';

let document: object | undefined;

export const ROUTES: Route[] = [
  ...erasureRoutes,
  ...decisionRoutes,
  ...listRoutes,
  ...holdRoutes,
  ...evidenceRoutes,
  ...mapRoutes,
  ...reportRoutes,
  ...rightsRoutes,
  ...webhookRoutes,
  ...callbackRoutes,
  ...openDsrRoutes,
  ...signInRoutes,
  ...sessionRoutes,
  ...accessRoutes,
  ...healthRoutes,
  openRoute({
    method: 'GET',
    path: '/openapi.json',
    name: 'getOpenApi',
    summary: 'This document',
    access: { open: 'It is the same for every deployment.' },
    response: z.unknown(),
    handle: async () => (document ??= openApiDocument(ROUTES)),
  }),
];
