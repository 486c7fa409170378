import assert from 'node:assert/strict';
import { randomUUID, verify } from 'node:crypto';
import {
  cancellationSchema,
  errorSchema,
  receiptSchema,
  statusSchema,
} from '../../src/stores/processors/opendsr/protocol.js';
import { issue } from '../processors/authority.js';
import { stub } from '../processors/stub.js';
import { startApi, type TestApi } from '../support/api.js';
import { eventually } from '../support/eventually.js';
import { allowLoopback, useVariable } from '../webhooks/loopback.js';
import { openShop, type Shop, shopMap } from '../workflow/shop.js';

const DOMAIN = 'processor.test';
const SUBMITTER = [{ scopes: ['opendsr:submit' as const] }];

describe('Efface as an OpenDSR processor', () => {
  let [processor, controller]: Shop[] = [];
  let [api, controllersApi]: TestApi[] = [];
  let token: Awaited<ReturnType<TestApi['token']>>;
  let pem: string;

  allowLoopback();
  before(async function () {
    const authority = issue('authority', { ca: true });
    const own = issue(DOMAIN, { issuer: authority });
    pem = own.pem;
    processor = await openShop(this);
    const identities = { email: 'email', controller_customer_id: 'id' };
    api = await startApi(processor, {
      settings: { opendsr: { domain: DOMAIN, cert: own.file, key: own.keyFile, subject: 'user', identities } },
    });
    token = await api.token(SUBMITTER);
    const vendor = {
      type: 'opendsr',
      url: `${api.url}/v2`,
      token: token.secret,
      domain: DOMAIN,
      ca: authority.file,
      send: ['user.email'],
    };
    controller = await openShop(this, { map: shopMap({ stores: { vendor } }) });
    controllersApi = await startApi(controller);
  });
  useVariable('EFFACE_PUBLIC_URL', () => controllersApi.url);
  after(async () => {
    await Promise.all([api?.stop(), controllersApi?.stop()]);
    await Promise.all([processor?.stop(), controller?.stop()]);
  });

  const identity = (value: string, changes = {}) => ({
    identity_type: 'email',
    identity_format: 'raw',
    identity_value: value,
    ...changes,
  });
  const requestFor = (email: string, changes = {}) => ({
    ...{ regulation: 'gdpr', subject_request_id: randomUUID(), subject_request_type: 'erasure' },
    ...{ submitted_time: new Date().toISOString(), subject_identities: [identity(email)], ...changes },
  });
  const isSigned = (body: string, signature: string) =>
    verify('sha256', Buffer.from(body), pem, Buffer.from(signature, 'base64'));
  const newest = (state: string) => eventually(async () => (await processor.operations.list({ state })).items[0].id);

  it('erases for another Efface, whose certificate rests on the signed callback', async () => {
    const watched = await processor.watch();
    const id = await controller.request({ id: 1 }, { grace: '0' });
    await processor.client.expedite(await newest('grace'));
    await controller.until(id, 'completed');
    await watched.onlyErased(1);
    const { outcome, verified } = (await controller.certificate(id)).stores.find(({ store }) => store === 'vendor')!;
    assert.deepEqual([outcome, verified], ['attested', 'Its signed callback said completed']);
  });

  it('signs its receipt, keeps controllers apart, and cancels while pending, under the old names too', async () => {
    const listener = await stub();
    const request = requestFor((await processor.addUser()).email, { status_callback_urls: [listener.url] });
    const watched = await processor.watch();
    const path = `/v2/requests/${request.subject_request_id}`;
    const receipt = await token.post('/v2/opengdpr_requests', request);
    assert.equal(receipt.status, 201, receipt.text);
    assert.ok(isSigned(receipt.text, receipt.headers.get('x-opengdpr-signature')!));
    assert.deepEqual(
      JSON.parse(Buffer.from(receiptSchema.parse(receipt.body).encoded_request, 'base64').toString()),
      request,
    );
    assert.equal((await token.post('/v2/requests', request)).body.received_time, receipt.body.received_time);
    assert.equal((await token.get(path)).body.request_status, 'pending');
    const other = await api.token(SUBMITTER);
    assert.deepEqual([(await other.get(path)).status, (await other.delete(path)).status], [404, 404]);

    cancellationSchema.parse((await token.delete(path)).body);
    const told = await eventually(() => listener.seen.find(({ json }) => json.request_status === 'cancelled') ?? false);
    assert.ok(told && isSigned(told.body, told.headers['x-opendsr-signature']));
    statusSchema.parse(told.json);
    assert.ok(told.json.status_callback_url.startsWith(listener.url));
    assert.equal((await token.delete(path)).status, 400);
    await watched.unchanged();
  });

  it('reports a duplicate as complete only when the first request is', async () => {
    const [listener, user] = [await stub(), await processor.addUser()];
    const first = await processor.request({ id: user.id });
    await processor.until(first, 'grace');
    const request = requestFor(user.email, { status_callback_urls: [listener.url] });
    const status = async () => (await token.get(`/v2/requests/${request.subject_request_id}`)).body.request_status;
    await token.post('/v2/requests', request);
    await newest('duplicate');
    assert.equal(await status(), 'pending');
    await processor.client.expedite(first);
    await eventually(() => listener.seen.some(({ json }) => json.request_status === 'completed'));
    assert.equal(await status(), 'completed');
  });

  it('refuses what it would not carry out in full, in the words of the protocol', async () => {
    const email = 'ann@private.example';
    for (const changes of [
      { subject_request_type: 'access' },
      { subject_request_id: 'one' },
      { subject_identities: [] },
      { subject_identities: [identity(email, { identity_format: 'sha256' })] },
      { subject_identities: [identity(email), identity('x', { identity_type: 'android_id' })] },
      { subject_identities: [identity(email), identity(`other.${email}`)] },
    ]) {
      const { body, text } = await token.post('/v2/requests', requestFor(email, changes));
      assert.equal(errorSchema.parse(body).error.code, 400, JSON.stringify(changes));
      assert.doesNotMatch(text, /private/);
    }
  });
});
