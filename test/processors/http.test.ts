import assert from 'node:assert/strict';
import fc from 'fast-check';
import { errand, mapWith } from './errand.js';
import { type Answer, type Seen, stub } from './stub.js';

const lookup = {
  path: '/people',
  query: { email: '{value}' },
  results: '$.data',
  match: '$.email',
  id: '$.id',
  more: '$.more',
};
const erase = { method: 'DELETE', path: '/people/{id}', success: 'attested' };
const direct = { ...erase, path: '/people/{value}' };
const poll = { path: '/jobs/{job}', status: '$.state', done: ['done'], failed: ['failed'] };

async function http(config: object, answer: (seen: Seen) => Answer, values?: Record<string, string[]>) {
  const vendor = await stub(answer);
  return { vendor, run: await errand({ type: 'http', url: vendor.url, ...config }, values) };
}

describe('an http processor', () => {
  describe('with a look-up', () => {
    const ann = '{"id": 9007199254740993, "email": "Ann@Example.org"}';
    const joann = '{"id": 2, "email": "joann@example.org"}';
    for (const [what, body, expected, deleted = []] of [
      [
        'deletes the exact match alone, by its exact id',
        `{"data": [${joann}, ${ann}]}`,
        'attested',
        ['DELETE /people/9007199254740993'],
      ],
      ['stops at an inexact match', `{"data": [${joann}]}`, 'inexact_match'],
      ['stops at an accent', '{"data": [{"id": 3, "email": "änn@example.org"}]}', 'inexact_match'],
      ['stops at several people', `{"data": [${ann}, {"id": 4, "email": "ann@example.org"}]}`, 'ambiguous_match'],
      ['stops at a further page', `{"data": [${ann}], "more": true}`, 'ambiguous_match'],
      ['stops at a record with no id', '{"data": [{"id": " ", "email": "ann@example.org"}]}', 'unreadable_reply'],
      ['stops at an id that climbs the path', '{"data": [{"id": "..", "email": "ann@example.org"}]}', 'bad_identifier'],
      ['does not take a page of HTML for an empty list', '<html>Sign in</html>', 'unreadable_reply'],
      ['takes an empty list as erased where told to', '{"data": []}', 'attested'],
    ] as const) {
      it(what, async () => {
        const { vendor, run } = await http({ lookup: { ...lookup, none: 'erased' }, erase }, () => ({ body }));
        const end = await run.finish();
        assert.equal(end.outcome ?? end.code, expected);
        assert.deepEqual(vendor.calls(), ['GET /people', ...deleted]);
      });
    }

    it('blocks on an empty list otherwise', async () => {
      assert.equal(
        (await (await http({ lookup, erase }, () => ({ body: { data: [] } }))).run.finish()).code,
        'not_found',
      );
    });

    it('heeds case in anything but an email', async () => {
      const answer = () => ({ body: { data: [{ id: 1, code: 'aB' }] } });
      const { run } = await http({ lookup: { ...lookup, match: '$.code' }, erase }, answer, { 'customer.id': ['ab'] });
      assert.equal((await run.finish()).code, 'inexact_match');
    });

    it('saves the id before it deletes', async () => {
      const { vendor, run } = await http({ lookup, erase }, () => ({ body: `{"data": [${ann}]}` }));
      await run.step();
      assert.deepEqual(vendor.calls(), ['GET /people']);
      assert.match(JSON.stringify(run.task.state), /9007199254740993/);
    });
  });

  it('believes not found only where declared, and only once the probe passes', async () => {
    const ends = [];
    for (const config of [
      { erase: direct },
      { erase: { ...direct, notFound: { status: 404, at: '$.code', is: 'no_person' } } },
      { erase: { ...direct, notFound: { status: 404 } }, probe: { path: '/me' } },
      { erase: { ...direct, notFound: { status: 404 } } },
    ]) {
      const end = await (await http(config, () => ({ status: 404, body: { code: 'no_route' } }))).run.finish();
      ends.push(end.code ?? end.counts);
    }
    assert.deepEqual(ends, ['not_found', 'not_found', 'not_found', { notFound: 1 }]);
  });

  it('is only notified by default, and by a 202', async () => {
    assert.equal(
      (await (await http({ erase: { ...direct, success: undefined } }, () => ({}))).run.finish()).outcome,
      'notified',
    );
    assert.equal((await (await http({ erase: direct }, () => ({ status: 202 }))).run.finish()).outcome, 'notified');
  });

  it('keeps any value as one value, in a path, a query, JSON and a form', async () => {
    const calls = [
      { method: 'POST', path: '/p/{customer.id}/x', query: { q: '{customer.id}' }, body: { who: ['{customer.id}'] } },
      { method: 'POST', path: '/form', form: { who: '{customer.id}' } },
    ];
    const { vendor, run } = await http({ erase: calls, send: ['customer.id'] }, () => ({}), {});
    const piece = fc.constantFrom(...'/\\?#&=%+"\' \n.é😀a', '../', '%2e', '{request}', '$&', '&all=true');
    const value = fc
      .string({ unit: piece, minLength: 1 })
      .filter((text) => text.trim() !== '' && !/^\.\.?$/.test(text));
    const property = fc.asyncProperty(value, async (text) => {
      await run.store.advance({ ...run.task, values: { 'customer.id': [text] } });
      const [first, second] = vendor.seen.splice(0);
      assert.deepEqual(first!.path.split('/').map(decodeURIComponent), ['', 'p', text, 'x']);
      assert.deepEqual([first!.query, first!.json], [{ q: text }, { who: [text] }]);
      assert.deepEqual([...new URLSearchParams(second!.body)], [['who', text]]);
    });
    await fc.assert(property, { seed: 8, numRuns: 60 });
  });

  it('makes no call with a value that cannot be made safe, or that is missing', async () => {
    for (const [call, values, code] of [
      [direct, { 'customer.id': ['..'] }, 'bad_identifier'],
      [
        { ...direct, path: '/p', headers: { 'x-who': '{value}' } },
        { 'customer.id': ['1\r\nx-all: 1'] },
        'bad_identifier',
      ],
      [
        { ...direct, path: '/{customer.id}/{customer.phone}' },
        { 'customer.id': ['1'], 'customer.phone': [] },
        'missing_value',
      ],
      [
        { ...direct, path: '/{customer.id}/{customer.phone}' },
        { 'customer.id': ['1', '2'], 'customer.phone': ['3', '4'] },
        'ambiguous_match',
      ],
    ] as const) {
      const { vendor, run } = await http({ erase: call }, () => ({}), values as any);
      assert.deepEqual([(await run.finish()).code, vendor.seen], [code, []]);
    }
  });

  it('calls once for each value, and goes on from where a fault stopped it', async () => {
    const faults: Record<string, Answer[]> = {
      '/people/2': [{ status: 429, headers: { 'retry-after': '0.01' } }],
      '/people/3': [{ status: 503 }],
    };
    const { vendor, run } = await http({ erase: direct }, ({ path }) => faults[path]?.pop() ?? {}, {
      'customer.id': ['1', '2', '3'],
    });
    assert.deepEqual([(await run.finish()).counts, run.waits], [{ attested: 3 }, 1]);
    assert.deepEqual(
      vendor.seen.map(({ path }) => path.at(-1)),
      ['1', '2', '2', '3', '3'],
    );
  });

  it('polls through an outage, escalates, and starts a new job only after a failed one', async () => {
    let status: Answer = { status: 503 };
    const { vendor, run } = await http({ erase: { ...direct, job: '$.job' }, poll, within: '30d' }, ({ method }) =>
      method === 'GET' ? status : { body: { job: 'j/1' } },
    );
    const jobs = () => vendor.seen.filter(({ method }) => method === 'DELETE').length;
    assert.equal((await run.finish()).code, 'processor_overdue');
    assert.ok(run.waits < 50 && run.day() === 30);
    status = { body: { state: 'FAILED' } };
    assert.deepEqual([(await run.finish()).code, jobs()], ['processor_failed', 1]);
    status = { body: { state: 'done' } };
    assert.deepEqual([(await run.finish()).outcome, jobs(), vendor.calls().at(-1)], ['attested', 2, 'GET /jobs/j%2F1']);
  });

  it('only reads for check and plan', async () => {
    const { vendor, run } = await http({ erase: direct, probe: { path: '/me' } }, () => ({ status: 403 }));
    assert.equal((await run.store.check())[0].code, 'access_denied');
    assert.deepEqual(await run.store.plan(run.task.values), ['DELETE /people/{value} (1)']);
    assert.deepEqual(vendor.calls(), ['GET /me']);
  });

  for (const [config, message] of [
    [{ erase: { method: 'DELETE', path: '/people' } }, /names no one/],
    [{ erase }, /\{id\} is not known/],
    [{ erase: direct, poll }, /\{job\} is not known/],
    [{ erase: { ...direct, path: '/{value|md4}' } }, /Did you mean md5/],
    [{ erase: { ...direct, path: '/{customer.emial}' } }, /Did you mean customer.email/],
    [{ erase: { ...direct, path: '/{custmer.email}' } }, /Add that to send/],
    [{ erase: direct, send: [] }, /Say what it is given/],
    [{ erase: direct, token: 'a', basic: { username: 'a', password: 'b' } }, /only one of/],
    [{ preset: 'zendesk', send: ['customer.id'] }, /Say what send holds/],
    [{ preset: 'mailchimp' }, /Add with: \{ list/],
    [{ preset: 'mailchimp', with: { lsit: 'a' } }, /Did you mean list/],
    [{ preset: 'auth0', url: undefined }, /base URL/],
  ] as const) {
    it(`refuses a map for ${message}`, () => {
      assert.throws(
        () => mapWith({ vendor: { type: 'http', url: 'http://127.0.0.1:1', send: ['customer.email'], ...config } }),
        message,
      );
    });
  }
});
