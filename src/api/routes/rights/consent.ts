import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { label } from '../../../map/fields.js';
import { actOnConsent, consentHistory, purposesOf } from '../../../rights/consent/consents.js';
import { consentEventSchema, consentStandingSchema, purposeSchema } from '../../../rights/shapes.js';
import { checkSubject } from '../../erasures/accept.js';
import { aboutSubject } from '../../erasures/targets.js';
import { type Route, route } from '../../route.js';
import { pageOf, subjectFields, text } from '../../schemas/common.js';

const version = z
  .union([text(100).min(1), z.int().transform(String)])
  .optional()
  .describe("By default, the map's");

// All are POSTs, since an identifier never goes in a URL.
const ACTIONS = [
  { action: 'record', scope: 'consent:write', summary: 'Record that a person agrees to a purpose' },
  { action: 'check', scope: 'consent:read', summary: 'Say whether a person agrees to a purpose' },
  { action: 'withdraw', scope: 'consent:write', summary: 'Withdraw a consent, and erase what its purpose says' },
] as const;

export const consentRoutes: Route[] = [
  route({
    method: 'GET',
    path: '/v1/consents/purposes',
    name: 'listPurposes',
    summary: 'List the purposes that people can agree to',
    access: { scope: 'consent:read', about: 'nothing' },
    response: pageOf(purposeSchema),
    handle: ({ api }) => api.site.use(async ({ map }) => ({ items: purposesOf(map) })),
  }),
  ...ACTIONS.map(({ action, scope, summary }) =>
    route({
      method: 'POST',
      path: `/v1/consents/${action}`,
      name: `${action}Consent`,
      summary,
      access: { scope, about: aboutSubject },
      body: z.strictObject({ ...subjectFields, purpose: label, version }),
      response: consentStandingSchema,
      handle: ({ api: { site: live, ledger, operations }, actor, body }) =>
        live.use((site) => {
          checkSubject(site.map, body.subject, body.identifiers);
          const parts = { site, ledger, client: operations.client };
          return actOnConsent(parts, action, { ...body, by: actor }, `consent-${randomUUID()}`);
        }),
    }),
  ),
  route({
    method: 'POST',
    path: '/v1/consents/history',
    name: 'getConsentHistory',
    summary: 'List all that a person gave and withdrew, oldest first',
    access: { scope: 'consent:read', about: aboutSubject },
    body: z.strictObject({ ...subjectFields, purpose: label.optional() }),
    response: pageOf(consentEventSchema),
    handle: ({ api, actor, body }) =>
      api.site.use(async (site) => {
        checkSubject(site.map, body.subject, body.identifiers);
        return { items: await consentHistory(site, api.ledger, { ...body, by: actor }) };
      }),
  }),
];
