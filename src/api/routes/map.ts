import type { Site } from '../../engine/site.js';
import { checkMap } from '../../map/check/check-map.js';
import { diagramOf } from '../../map/check/diagram.js';
import { rowsConfigOf, storesOf } from '../../map/schema.js';
import { type Route, route } from '../route.js';
import { graphSchema, type MapCheck, mapCheckSchema, subjectsSchema } from '../schemas/map.js';

const PATIENCE_MS = 15_000;
const KEPT_MS = 10_000;

/** A check queries every store, so callers who ask together share one. */
const recent = new WeakMap<Site, { until: number; check: Promise<MapCheck> }>();

function sharedCheck(site: Site): Promise<MapCheck> {
  const known = recent.get(site);
  if (known && known.until > Date.now()) return known.check;
  const entry = { until: Infinity, check: check(site).finally(() => (entry.until = Date.now() + KEPT_MS)) };
  recent.set(site, entry);
  return entry.check;
}

async function check({ map, stores }: Site): Promise<MapCheck> {
  const report = await checkMap(map, stores, PATIENCE_MS);
  const coverage: MapCheck['coverage'] = [];
  for (const { name: store } of storesOf(map, 'rows')) {
    if (report.problems.some((problem) => problem.store === store && !problem.table)) continue;
    const { tables = {}, impersonal = [] } = rowsConfigOf(map, store) ?? {};
    const shapes = [...(await (await stores.rows(store)).schema()).tables.values()];
    const mapped = shapes.filter(({ name }) => Object.hasOwn(tables, name));
    const others = shapes.filter(({ name, outside }) => !outside && !Object.hasOwn(tables, name));
    const undecided = others.map(({ name }) => name).filter((name) => !impersonal.includes(name));
    const counts = { tables: mapped.length + others.length, mapped: mapped.length };
    coverage.push({ store, ...counts, impersonal: others.length - undecided.length, undecided });
  }
  return { ...report, coverage, checkedAt: new Date().toISOString() };
}

export const mapRoutes: Route[] = [
  route({
    method: 'GET',
    path: '/v1/subjects',
    name: 'listSubjects',
    summary: 'List the kinds of subject, and the names of their identifiers',
    access: { scope: 'subjects:read', about: 'each' },
    response: subjectsSchema,
    handle: ({ api, gate }) =>
      api.site.use(async ({ map }) => ({
        policy: map.policy,
        items: Object.entries(map.subjects)
          .filter(([subject]) => gate.rights.allows('subjects:read', { subject }))
          .map(([kind, { identifiers }]) => ({ kind, identifiers: Object.keys(identifiers) })),
      })),
  }),
  route({
    method: 'GET',
    path: '/v1/map',
    name: 'getMap',
    summary: 'Read the map as a graph. It has no address or secret',
    access: { scope: 'map:read', about: 'nothing' },
    response: graphSchema,
    handle: ({ api }) => api.site.use(async ({ map }) => diagramOf(map)),
  }),
  route({
    method: 'GET',
    path: '/v1/map/check',
    name: 'checkMap',
    summary: 'Hold the map against the live stores: coverage, problems and warnings',
    access: { scope: 'map:read', about: 'nothing' },
    response: mapCheckSchema,
    handle: ({ api }) => api.site.use(sharedCheck),
  }),
];
