import type { Route } from '../route.js';

export const rightsRoutes: Route[] = [];
