import { inventoryCsv, inventoryOf } from '../../../rights/classification/inventory.js';
import { inventorySchema } from '../../../rights/shapes.js';
import { type Route, route } from '../../route.js';

const access = { scope: 'map:read', about: 'nothing' } as const;

export const inventoryRoutes: Route[] = [
  route({
    method: 'GET',
    path: '/v1/inventory',
    name: 'getInventory',
    summary: 'What is held, where, for how long, and how it is erased',
    access,
    response: inventorySchema,
    handle: ({ api }) => api.site.use(inventoryOf),
  }),
  route({
    method: 'GET',
    path: '/v1/inventory.csv',
    name: 'getInventoryCsv',
    summary: 'The inventory, for a spreadsheet',
    access,
    produces: 'text/csv; charset=utf-8',
    handle: async ({ api }) => inventoryCsv(await api.site.use(inventoryOf)),
  }),
];
