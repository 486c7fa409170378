import assert from 'node:assert/strict';
import { deadlineOverruns } from '../../src/map/check/deadline.js';
import { OpenStores } from '../../src/stores/open-stores.js';
import { PRESETS } from '../../src/stores/processors/http/presets.js';
import { errand, mapWith } from './errand.js';
import { type Answer, stub } from './stub.js';

/** A call, as method, path, query and body, and the vendor's documented reply to it. */
type Exchange = [call: string, reply: Answer];

interface Case {
  preset: string;
  by: string;
  config?: object;
  value?: string;
  script: Exchange[];
  end: string;
}

const EMAIL = 'Ann@example.org';
const ok = (body: unknown): Answer => ({ body });
const empty = { status: 204 };
const missing = (body?: unknown): Answer => ({ status: 404, body });

const stripeDeleted: Exchange = ['DELETE /v1/customers/cus_1', ok({ id: 'cus_1', deleted: true })];
const segmentJob: Exchange = [
  'POST /regulations {"regulationType":"DELETE_ONLY","subjectType":"USER_ID","subjectIds":["17"]}',
  ok({ data: { regulateId: 'r1' } }),
];
const segmentStatus = (overallStatus: string): Exchange => [
  'GET /regulations/r1',
  ok({ data: { regulation: { overallStatus } } }),
];
const mixpanel = (results: unknown, status: string, end: string): Case => ({
  preset: 'mixpanel',
  by: 'externalId',
  config: { with: { projectToken: 'p' } },
  script: [
    [
      'POST /api/app/data-deletions/v3.0/ token=p {"distinct_ids":["17"],"compliance_type":"GDPR"}',
      ok({ status: 'ok', results }),
    ],
    ['GET /api/app/data-deletions/v3.0/t1 token=p', ok({ status: 'ok', results: { status } })],
  ],
  end,
});
const amplitudeJob = 'POST /api/2/deletions/users {"user_ids":["17"],"requester":"Efface","ignore_invalid_id":true}';
const amplitudePoll = 'GET /api/2/deletions/users start_day=2027-03-20 end_day=2027-03-20';
const intercomSearch = (field: string, value: string): Exchange => [
  `POST /contacts/search {"query":{"field":"${field}","operator":"=","value":"${value}"}}`,
  ok({ data: [{ id: 'c1', [field]: value }], pages: { page: 1 } }),
];
const intercomDeleted: Exchange = ['DELETE /contacts/c1', ok({ id: 'c1', deleted: true })];
const hubspotSearch =
  'POST /crm/v3/objects/contacts/search {"filterGroups":[{"filters":[{"propertyName":"email","operator":"EQ","value":"ann@example.org"}]}],"properties":["email"]}';
const hubspotDelete = 'POST /crm/v3/objects/contacts/gdpr-delete {"objectId":"17"}';
const mailchimp = (script: Exchange[], end: string): Case => ({
  preset: 'mailchimp',
  by: 'email',
  config: { with: { list: 'l1' } },
  script,
  end,
});
const mailchimpDelete = 'POST /3.0/lists/l1/members/8b5a6a28fc840441be692d74a81ccd1a/actions/delete-permanent';
const sendgridSearch = 'POST /v3/marketing/contacts/search/emails {"emails":["ann@example.org"]}';
const zendeskUsers = ok({ users: [{ id: 17, email: 'ann@example.org', external_id: '17' }], next_page: null });
const zendeskDeleted: Exchange[] = [
  ['DELETE /api/v2/users/17', ok({ user: { active: false } })],
  ['DELETE /api/v2/deleted_users/17', ok({ deleted_user: {} })],
];
const posthog = (by: string, query: string): Case => ({
  preset: 'posthog',
  by,
  config: { with: { project: 5 } },
  script: [
    [
      `GET /api/projects/5/persons/ ${query}`,
      ok({ next: null, results: [{ id: 1, uuid: 'u1', distinct_ids: ['x', '17'], properties: { email: EMAIL } }] }),
    ],
    ['DELETE /api/projects/5/persons/u1/ delete_events=true delete_recordings=true', { status: 202 }],
  ],
  end: 'notified',
});

const CASES: Case[] = [
  { preset: 'stripe', by: 'id', value: 'cus_1', script: [stripeDeleted], end: 'attested' },
  {
    preset: 'stripe',
    by: 'id',
    value: 'cus_1',
    script: [[stripeDeleted[0], ok({ id: 'cus_1' })]],
    end: 'unreadable_reply',
  },
  {
    preset: 'stripe',
    by: 'id',
    value: 'cus_1',
    script: [
      [stripeDeleted[0], missing({ error: { code: 'resource_missing' } })],
      ['GET /v1/customers limit=1', ok({})],
    ],
    end: 'attested',
  },
  {
    preset: 'stripe',
    by: 'email',
    script: [
      [
        `GET /v1/customers/search query=email:"${EMAIL}"`,
        ok({ data: [{ id: 'cus_1', email: EMAIL }], has_more: false }),
      ],
      stripeDeleted,
    ],
    end: 'attested',
  },
  {
    preset: 'stripe',
    by: 'email',
    value: 'a" OR email~"@',
    script: [
      [
        'GET /v1/customers/search query=email:"a\\" OR email~\\"@"',
        ok({ data: [{ id: 'cus_2', email: 'bob@example.org' }] }),
      ],
    ],
    end: 'inexact_match',
  },
  {
    preset: 'segment',
    by: 'externalId',
    script: [segmentJob, segmentStatus('RUNNING'), segmentStatus('FINISHED')],
    end: 'attested',
  },
  {
    preset: 'segment',
    by: 'externalId',
    script: [segmentJob, segmentStatus('PARTIAL_SUCCESS')],
    end: 'processor_failed',
  },
  mixpanel({ task_id: 't1' }, 'SUCCESS', 'attested'),
  mixpanel([{ tracking_id: 't1' }], 'NOT_FOUND', 'processor_failed'),
  {
    preset: 'amplitude',
    by: 'externalId',
    script: [
      [amplitudeJob, ok([{ day: '2027-03-20', status: 'staging', invalid_ids: [] }])],
      [amplitudePoll, ok([])],
      [amplitudePoll, ok([{ status: 'done' }, { status: 'submitted' }])],
      [amplitudePoll, ok([{ status: 'done' }])],
    ],
    end: 'attested',
  },
  { preset: 'amplitude', by: 'externalId', script: [[amplitudeJob, ok({ invalid_ids: ['17'] })]], end: 'attested' },
  { preset: 'intercom', by: 'id', value: 'c1', script: [intercomDeleted], end: 'attested' },
  {
    preset: 'intercom',
    by: 'email',
    script: [intercomSearch('email', 'ann@example.org'), intercomDeleted],
    end: 'attested',
  },
  {
    preset: 'intercom',
    by: 'externalId',
    script: [intercomSearch('external_id', '17'), intercomDeleted],
    end: 'attested',
  },
  { preset: 'hubspot', by: 'id', script: [[hubspotDelete, missing()]], end: 'not_found' },
  { preset: 'hubspot', by: 'email', script: [[hubspotSearch, ok({ total: 0, results: [] })]], end: 'attested' },
  {
    preset: 'hubspot',
    by: 'email',
    script: [
      [hubspotSearch, ok({ results: [{ id: '17', properties: { email: 'ann@example.org' } }] })],
      [hubspotDelete, empty],
    ],
    end: 'notified',
  },
  mailchimp([[mailchimpDelete, empty]], 'attested'),
  mailchimp(
    [
      [mailchimpDelete, missing()],
      ['GET /3.0/lists/l1 fields=id', ok({ id: 'l1' })],
    ],
    'attested',
  ),
  mailchimp(
    [
      [mailchimpDelete, missing()],
      ['GET /3.0/lists/l1 fields=id', missing()],
    ],
    'not_found',
  ),
  {
    preset: 'sendgrid',
    by: 'email',
    script: [
      [sendgridSearch, ok({ result: { 'ann@example.org': { contact: { id: 'c1', email: 'ann@example.org' } } } })],
      ['DELETE /v3/marketing/contacts ids=c1', { status: 202, body: { job_id: 'j1' } }],
      ['GET /v3/marketing/contacts/imports/j1', ok({ status: 'completed' })],
    ],
    end: 'attested',
  },
  {
    preset: 'sendgrid',
    by: 'email',
    script: [
      [sendgridSearch, missing()],
      ['GET /v3/marketing/contacts/count', ok({})],
    ],
    end: 'attested',
  },
  {
    preset: 'sendgrid',
    by: 'recipient',
    value: EMAIL,
    script: [
      [`POST /v3/recipients/erasejob {"email_addresses":["${EMAIL}"]}`, { status: 202, body: { job_id: 'j1' } }],
    ],
    end: 'notified',
  },
  {
    preset: 'zendesk',
    by: 'email',
    script: [[`GET /api/v2/users/search query=email:"${EMAIL}"`, zendeskUsers], ...zendeskDeleted],
    end: 'notified',
  },
  {
    preset: 'zendesk',
    by: 'externalId',
    script: [['GET /api/v2/users/search external_id=17', zendeskUsers], ...zendeskDeleted],
    end: 'notified',
  },
  {
    preset: 'zendesk',
    by: 'id',
    script: [['DELETE /api/v2/users/17', missing()], ['GET /api/v2/users/count', ok({})], zendeskDeleted[1]!],
    end: 'notified',
  },
  posthog('email', `email=${EMAIL}`),
  posthog('externalId', 'distinct_id=17'),
  { preset: 'auth0', by: 'id', value: 'auth0|1', script: [['DELETE /api/v2/users/auth0%7C1', empty]], end: 'attested' },
  {
    preset: 'auth0',
    by: 'email',
    script: [
      [`GET /api/v2/users q=email:"${EMAIL}" search_engine=v3`, ok([{ user_id: 'a|1', email: 'ANN@example.org' }])],
      ['DELETE /api/v2/users/a%7C1', empty],
    ],
    end: 'attested',
  },
];

describe("presets, against stubs of the vendors' documented replies", () => {
  for (const { preset, by, config, value = by === 'email' ? EMAIL : '17', script, end } of CASES) {
    it(`${preset} by ${by} ends ${end} after ${script.map(([, { status = 200 }]) => status)}`, async () => {
      const vendor = await stub(() => script[vendor.seen.length - 1]?.[1] ?? { status: 400 });
      const values = { [by === 'email' ? 'customer.email' : 'customer.id']: [value] };
      const result = await (
        await errand({ type: 'http', preset, by, url: vendor.url, token: 'key', ...config }, values)
      ).finish();
      const calls = vendor.seen.map(({ method, path, query, body }) =>
        [method, path, ...Object.entries(query).map((pair) => pair.join('=')), body].join(' ').trim(),
      );
      assert.deepEqual(
        calls,
        script.map(([call]) => call),
      );
      assert.equal(result.outcome ?? result.code, end);
      assert.ok(vendor.seen.every(({ headers }) => headers.authorization === 'Bearer key'));
    });
  }

  it('makes check warn where the grace and the slowest vendor overrun the deadline', async () => {
    const warned = async (preset: string) => {
      const map = mapWith({ vendor: { type: 'http', preset, url: 'http://127.0.0.1:1', send: ['customer.email'] } });
      return (await deadlineOverruns({ map, stores: new OpenStores(map) } as any)).map(({ store }) => store);
    };
    assert.deepEqual([await warned('segment'), await warned('sendgrid')], [['vendor'], []]);
  });

  it('refuses a kind of Segment regulation that would be certified and erase nothing', () => {
    const withType = (regulationType: string) => () =>
      mapWith({ vendor: { type: 'http', preset: 'segment', with: { regulationType }, send: ['customer.id'] } });
    for (const type of ['SUPPRESS_ONLY', 'UNSUPPRESS']) assert.throws(withType(type), /would not erase anyone/);
    assert.doesNotThrow(withType('SUPPRESS_WITH_DELETE'));
  });

  it('has a case for each way of each preset', () => {
    const ways = Object.entries(PRESETS).flatMap(([preset, { by }]) =>
      Object.keys(by).map((way) => `${preset} ${way}`),
    );
    assert.deepEqual(new Set(CASES.map(({ preset, by }) => `${preset} ${by}`)), new Set(ways));
  });

  it('signs in with a password, or with client credentials once', async () => {
    const vendor = await stub(({ path }) =>
      path === '/oauth/token' ? ok({ access_token: 'granted', expires_in: 86_400 }) : empty,
    );
    const config = { type: 'http', url: vendor.url, by: 'id' };
    await (
      await errand(
        { ...config, preset: 'auth0', oauth: { clientId: 'c', clientSecret: 's' } },
        { 'customer.id': ['1', '2'] },
      )
    ).finish();
    assert.equal(new URLSearchParams(vendor.seen[0]!.body).get('audience'), `${vendor.url}/api/v2/`);
    await (
      await errand({ ...config, preset: 'hubspot', basic: { username: 'u', password: 'p' } }, { 'customer.id': ['1'] })
    ).finish();
    assert.deepEqual(
      vendor.seen.map(({ headers }) => headers.authorization),
      [undefined, 'Bearer granted', 'Bearer granted', 'Basic dTpw'],
    );
  });
});
