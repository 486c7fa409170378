import assert from 'node:assert/strict';
import { constants, createHash, sign } from 'node:crypto';
import { findProgram } from '../../src/dev/child.js';
import { requestSchema } from '../../src/stores/processors/opendsr/protocol.js';
import { certificateFault, readCertificates, signOpenDsr } from '../../src/stores/processors/opendsr/signature.js';
import { skip } from '../support/skip.js';
import { type Issued, issue } from './authority.js';
import { DAY, errand, mapWith, PUBLIC_URL, TOKEN, withPublicUrl } from './errand.js';
import { stub } from './stub.js';

const DOMAIN = 'processor.test';

describe('an OpenDSR processor', () => {
  let root: Issued;
  let middle: Issued;
  let leaf: Issued;
  let stranger: Issued;
  withPublicUrl();
  before(function () {
    if (!findProgram('openssl')) skip(this, 'openssl is not installed.');
    root = issue('root', { ca: true });
    middle = issue('middle', { ca: true, issuer: root });
    leaf = issue(DOMAIN, { issuer: middle, rsa: true });
    stranger = issue(DOMAIN);
  });

  async function processor(config = {}, values?: Record<string, string[]>) {
    const side = { status: 'pending', key: leaf.key, chain: leaf.pem + middle.pem, requests: [] as any[] };
    const signed = (status: number, fields: object) => {
      const body = JSON.stringify({
        controller_id: 'shop',
        expected_completion_time: '2027-03-09T00:00:00Z',
        ...fields,
      });
      return { status, body, headers: signOpenDsr(body, DOMAIN, side.key) };
    };
    const vendor = await stub(({ method, path, json, body }) => {
      if (path === '/v2/certificate') return { body: side.chain };
      if (path === '/v2/discovery') {
        const supported_identities = ['raw', 'sha256'].map((identity_format) => ({
          identity_type: 'email',
          identity_format,
        }));
        const processor_certificate = `${vendor.url}/v2/certificate`;
        return {
          body: {
            api_version: '2.0',
            supported_identities,
            supported_subject_request_types: ['erasure'],
            processor_certificate,
          },
        };
      }
      const subject_request_id = json?.subject_request_id ?? path.split('/').at(-1);
      const known = side.requests.some((request) => request.subject_request_id === subject_request_id);
      if (method === 'GET')
        return known ? signed(200, { subject_request_id, request_status: side.status }) : { status: 404 };
      if (known) return { status: 400, body: { error: { code: 400, message: 'It exists' } } };
      side.requests.push(requestSchema.parse(json));
      return signed(201, { subject_request_id, encoded_request: btoa(body) });
    });
    const run = await errand(
      { type: 'opendsr', url: `${vendor.url}/v2`, domain: DOMAIN, ca: root.file, token: 'key', ...config },
      values,
    );
    return { side, vendor, run, signed };
  }

  it('submits, polls, and is attested by a signed status', async () => {
    const { side, vendor, run } = await processor({ format: 'sha256' }, { 'customer.email': ['Ann@example.org'] });
    assert.deepEqual(await run.store.check(), []);
    await run.step();
    const identity_value = createHash('sha256').update('ann@example.org').digest('hex');
    assert.deepEqual(side.requests[0].subject_identities, [
      { identity_type: 'email', identity_format: 'sha256', identity_value },
    ]);
    assert.deepEqual(side.requests[0].status_callback_urls, [`${PUBLIC_URL}/v1/callbacks/${TOKEN}/opendsr`]);
    assert.equal(vendor.seen.at(-1)!.headers.authorization, 'Bearer key');
    assert.deepEqual((run.task.state as any).progress, { id: side.requests[0].subject_request_id });
    assert.match((await run.step()).note, /pending/);
    side.status = 'completed';
    assert.equal((await run.finish()).outcome, 'attested');
  });

  it('makes one request when a crash repeats the step', async () => {
    const { side, run } = await processor();
    await run.store.advance(run.task);
    assert.equal((await run.step()).kind, 'wait');
    assert.equal(side.requests.length, 1);
  });

  it('escalates in tens of waits, and makes a new request only after a cancellation', async () => {
    const { side, run } = await processor({ within: '60d', pollEvery: '1s' });
    assert.equal((await run.finish()).code, 'processor_overdue');
    assert.ok(run.waits < 60 && run.day() === 60);
    side.status = 'cancelled';
    assert.equal((await run.finish()).code, 'processor_refused');
    assert.equal(side.requests.length, 1);
    await run.step();
    assert.equal(side.requests.length, 2);
  });

  it('does not believe a status signed with another key, and follows a renewed certificate', async () => {
    const { side, run } = await processor();
    await run.step();
    Object.assign(side, { status: 'completed', key: stranger.key });
    assert.equal((await run.finish()).code, 'bad_signature');
    const renewed = issue(DOMAIN, { issuer: root });
    Object.assign(side, { key: renewed.key, chain: renewed.pem });
    assert.equal((await run.finish()).outcome, 'attested');
  });

  it('sends nothing to a processor that is untrusted, or that does not take the identity', async () => {
    const untrusted = await processor({ ca: undefined });
    assert.equal((await untrusted.run.finish()).code, 'bad_signature');
    const unsupported = await processor({}, { 'customer.id': ['17'] });
    assert.equal((await unsupported.run.finish()).code, 'unsupported_identity');
    assert.deepEqual([untrusted.side.requests, unsupported.side.requests], [[], []]);
    assert.throws(
      () => mapWith({ vendor: { type: 'opendsr', url: 'http://127.0.0.1:1', send: ['customer.phone'] } }),
      /identityTypes/,
    );
  });

  it('holds a certificate to its name, its dates and its chain', () => {
    const faultOf = (chain: string, domain = DOMAIN, at = new Date()) =>
      certificateFault(readCertificates(Buffer.from(chain)), domain, readCertificates(Buffer.from(root.pem)), at) ??
      'none';
    const notAnAuthority = issue('other.test', { issuer: root });
    assert.equal(faultOf(leaf.pem + middle.pem), 'none');
    assert.match(faultOf(leaf.pem + middle.pem, 'other.test'), /not issued for/);
    assert.match(faultOf(leaf.pem + middle.pem, DOMAIN, new Date(Date.now() + 3 * DAY)), /expired/);
    assert.match(faultOf(leaf.pem), /trusted authority/);
    assert.match(faultOf(issue(DOMAIN, { issuer: notAnAuthority }).pem + notAnAuthority.pem), /trusted authority/);
    assert.match(faultOf(stranger.pem), /self-signed/);
    assert.match(faultOf('<html>'), /not an X.509/);
  });

  it('takes a callback only when it is signed and for this request', async () => {
    const { side, run, signed } = await processor();
    await run.step();
    const { body, headers } = signed(200, {
      subject_request_id: side.requests[0].subject_request_id,
      request_status: 'completed',
    });
    const check = (token: string, given: object, text = body) =>
      run.store.checkCallback(token, given, Buffer.from(text));
    assert.deepEqual(await check('another.token.mac', headers), { valid: false });
    assert.deepEqual(await check(TOKEN, headers, `${body} `), { valid: false });
    assert.deepEqual(await check(TOKEN, {}), { valid: false });
    assert.deepEqual(await check(TOKEN, signOpenDsr(body, DOMAIN, stranger.key)), { valid: false });
    assert.deepEqual(await check(TOKEN, signOpenDsr(body, 'other.test', leaf.key)), { valid: false });
    const pss = sign('sha256', Buffer.from(body), { key: leaf.key, padding: constants.RSA_PKCS1_PSS_PADDING }).toString(
      'base64',
    );
    assert.ok((await check(TOKEN, { 'x-opengdpr-processor-domain': DOMAIN, 'x-opengdpr-signature': pss })).valid);

    assert.equal((await run.step({ status: 'erased' })).kind, 'wait', 'The token alone is not enough');
    assert.match((await run.step((await check(TOKEN, headers)).answer)).report.verified, /signed callback/);
  });
});
