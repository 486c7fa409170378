import type { WrittenRecipe } from './recipe.js';

/**
 * Vendors' documented routes. `by` says what the value sent is: an `email`, the vendor's own `id`, or the
 * `externalId` that we gave the vendor. A reply is `attested` only where the vendor says that it means done.
 */
export interface Preset {
  /** Absent where each account has its own. */
  url?: string;
  /** Settings that its calls need, each with its default or null. */
  with?: Record<string, string | null>;
  /** The values allowed for a setting, where another would finish without erasing anything. */
  choices?: Record<string, string[]>;
  /** The OAuth audience, as a path under the URL. */
  audience?: string;
  within?: string;
  by: Record<string, WrittenRecipe>;
}

type Lookup = NonNullable<WrittenRecipe['lookup']>;
type Erase = Extract<WrittenRecipe['erase'], { path: string }>;

const stripeDelete = (id: string): Erase => ({
  method: 'DELETE',
  path: `/v1/customers/${id}`,
  expect: { at: '$.deleted', is: true },
  success: 'attested',
  notFound: { status: 404, at: '$.error.code', is: 'resource_missing' },
});
const stripeProbe = { path: '/v1/customers', query: { limit: 1 } };

const intercomVersion = { 'Intercom-Version': '2.11' };
const intercomProbe = { path: '/me', headers: intercomVersion };
const intercomSearch = (field: string): Lookup => ({
  method: 'POST',
  path: '/contacts/search',
  headers: intercomVersion,
  body: { query: { field, operator: '=', value: field === 'email' ? '{value|lower}' : '{value}' } },
  results: '$.data',
  match: `$.${field}`,
  id: '$.id',
  more: '$.pages.next',
  none: 'erased',
});
const intercomDelete = (id: string): Erase => ({
  method: 'DELETE',
  path: `/contacts/${id}`,
  headers: intercomVersion,
  expect: { at: '$.deleted', is: true },
  success: 'attested',
  notFound: { status: 404, at: '$.errors[*].code', is: 'not_found' },
});

const hubspotProbe = { path: '/crm/v3/objects/contacts', query: { limit: 1 } };
const hubspotDelete = (objectId: string): Erase => ({
  method: 'POST',
  path: '/crm/v3/objects/contacts/gdpr-delete',
  body: { objectId },
});

const zendeskProbe = { path: '/api/v2/users/count' };
const zendeskSearch = (query: Lookup['query'], match: string): Lookup => ({
  path: '/api/v2/users/search',
  query,
  results: '$.users',
  match,
  id: '$.id',
  more: '$.next_page',
  none: 'erased',
});
// The first call is only a soft delete, and finds nothing when it has been made before.
const zendeskDelete = (id: string): Erase[] => [
  { method: 'DELETE', path: `/api/v2/users/${id}`, notFound: { status: 404 } },
  { method: 'DELETE', path: `/api/v2/deleted_users/${id}` },
];

const posthogPersons = '/api/projects/{with.project}/persons/';
const posthog = (field: string, match: string): WrittenRecipe => ({
  probe: { path: posthogPersons, query: { limit: 1 } },
  lookup: {
    path: posthogPersons,
    query: { [field]: '{value}' },
    results: '$.results',
    match,
    id: ['$.uuid', '$.id'],
    more: '$.next',
    none: 'erased',
  },
  erase: { method: 'DELETE', path: `${posthogPersons}{id}/`, query: { delete_events: true, delete_recordings: true } },
});

const auth0Delete = (id: string): Erase => ({ method: 'DELETE', path: `/api/v2/users/${id}`, success: 'attested' });

export const PRESETS = {
  stripe: {
    url: 'https://api.stripe.com',
    by: {
      id: { probe: stripeProbe, erase: stripeDelete('{value}') },
      email: {
        probe: stripeProbe,
        // The list's own email filter heeds letter case, and would miss people.
        lookup: {
          path: '/v1/customers/search',
          // An account on an older version has no search.
          headers: { 'Stripe-Version': '2020-08-27' },
          query: { query: 'email:{value|quoted}' },
          results: '$.data',
          match: '$.email',
          id: '$.id',
          more: '$.has_more',
          none: 'erased',
        },
        erase: stripeDelete('{id}'),
      },
    },
  },
  segment: {
    url: 'https://api.segmentapis.com',
    with: { regulationType: 'DELETE_ONLY' },
    choices: {
      regulationType: ['DELETE_ONLY', 'DELETE_INTERNAL', 'SUPPRESS_WITH_DELETE', 'SUPPRESS_WITH_DELETE_INTERNAL'],
    },
    within: '30d',
    by: {
      externalId: {
        probe: { path: '/' },
        erase: {
          method: 'POST',
          path: '/regulations',
          body: { regulationType: '{with.regulationType}', subjectType: 'USER_ID', subjectIds: ['{value}'] },
          job: '$.data.regulateId',
        },
        poll: {
          path: '/regulations/{job}',
          status: '$.data.regulation.overallStatus',
          done: ['FINISHED'],
          failed: ['PARTIAL_SUCCESS', 'FAILED', 'INVALID', 'NOT_SUPPORTED'],
          every: '1h',
        },
      },
    },
  },
  mixpanel: {
    url: 'https://mixpanel.com',
    with: { projectToken: null, complianceType: 'GDPR' },
    within: '30d',
    by: {
      externalId: {
        erase: {
          method: 'POST',
          path: '/api/app/data-deletions/v3.0/',
          query: { token: '{with.projectToken}' },
          body: { distinct_ids: ['{value}'], compliance_type: '{with.complianceType}' },
          // Its documents disagree on the name and on the nesting.
          job: ['$.results.task_id', '$.results.tracking_id', '$.results[*].tracking_id', '$.results[*].task_id'],
        },
        poll: {
          path: '/api/app/data-deletions/v3.0/{job}',
          query: { token: '{with.projectToken}' },
          status: '$.results.status',
          done: ['SUCCESS'],
          failed: ['FAILURE', 'REVOKED', 'NOT_FOUND'],
          every: '1h',
        },
      },
    },
  },
  amplitude: {
    url: 'https://amplitude.com',
    with: { requester: 'Efface' },
    within: '35d',
    by: {
      externalId: {
        erase: {
          method: 'POST',
          path: '/api/2/deletions/users',
          body: { user_ids: ['{value}'], requester: '{with.requester}', ignore_invalid_id: true },
          job: ['$[*].day', '$.day'],
          notFound: { status: 200, at: ['$.invalid_ids[*]', '$[*].invalid_ids[*]'] },
        },
        poll: {
          path: '/api/2/deletions/users',
          query: { start_day: '{job}', end_day: '{job}' },
          status: '$[*].status',
          done: ['done'],
          every: '1d',
        },
      },
    },
  },
  intercom: {
    url: 'https://api.intercom.io',
    by: {
      id: { probe: intercomProbe, erase: intercomDelete('{value}') },
      email: { probe: intercomProbe, lookup: intercomSearch('email'), erase: intercomDelete('{id}') },
      externalId: { probe: intercomProbe, lookup: intercomSearch('external_id'), erase: intercomDelete('{id}') },
    },
  },
  hubspot: {
    url: 'https://api.hubapi.com',
    by: {
      id: { probe: hubspotProbe, erase: hubspotDelete('{value}') },
      email: {
        probe: hubspotProbe,
        // To delete by an address that it does not know would put the address on its block list.
        lookup: {
          method: 'POST',
          path: '/crm/v3/objects/contacts/search',
          body: {
            filterGroups: [{ filters: [{ propertyName: 'email', operator: 'EQ', value: '{value|lower}' }] }],
            properties: ['email'],
          },
          results: '$.results',
          match: '$.properties.email',
          id: '$.id',
          more: '$.paging.next',
          none: 'erased',
        },
        erase: hubspotDelete('{id}'),
      },
    },
  },
  mailchimp: {
    with: { list: null },
    by: {
      email: {
        // A wrong list gives the same 404 as an unknown member.
        probe: { path: '/3.0/lists/{with.list}', query: { fields: 'id' } },
        erase: {
          method: 'POST',
          path: '/3.0/lists/{with.list}/members/{value|md5}/actions/delete-permanent',
          success: 'attested',
          notFound: { status: 404 },
        },
      },
    },
  },
  sendgrid: {
    url: 'https://api.sendgrid.com',
    within: '2d',
    by: {
      email: {
        probe: { path: '/v3/marketing/contacts/count' },
        lookup: {
          method: 'POST',
          path: '/v3/marketing/contacts/search/emails',
          body: { emails: ['{value|lower}'] },
          results: '$.result',
          match: '$.contact.email',
          id: '$.contact.id',
          notFound: { status: 404 },
        },
        erase: { method: 'DELETE', path: '/v3/marketing/contacts', query: { ids: '{id}' }, job: '$.job_id' },
        poll: {
          path: '/v3/marketing/contacts/imports/{job}',
          status: '$.status',
          done: ['completed'],
          failed: ['errored', 'failed'],
          every: '1m',
        },
      },
      recipient: { erase: { method: 'POST', path: '/v3/recipients/erasejob', body: { email_addresses: ['{value}'] } } },
    },
  },
  zendesk: {
    by: {
      id: { probe: zendeskProbe, erase: zendeskDelete('{value}') },
      email: {
        probe: zendeskProbe,
        lookup: zendeskSearch({ query: 'email:{value|quoted}' }, '$.email'),
        erase: zendeskDelete('{id}'),
      },
      externalId: {
        probe: zendeskProbe,
        lookup: zendeskSearch({ external_id: '{value}' }, '$.external_id'),
        erase: zendeskDelete('{id}'),
      },
    },
  },
  posthog: {
    url: 'https://us.posthog.com',
    with: { project: null },
    by: { email: posthog('email', '$.properties.email'), externalId: posthog('distinct_id', '$.distinct_ids[*]') },
  },
  auth0: {
    audience: '/api/v2/',
    by: {
      id: { erase: auth0Delete('{value}') },
      email: {
        // users-by-email heeds letter case, and only Auth0's own connections store addresses in lower case.
        lookup: {
          path: '/api/v2/users',
          query: { q: 'email:{value|quoted}', search_engine: 'v3' },
          results: '$',
          match: '$.email',
          id: '$.user_id',
          none: 'erased',
        },
        erase: auth0Delete('{id}'),
      },
    },
  },
} satisfies Record<string, Preset>;
