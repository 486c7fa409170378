import { z } from 'zod';
import { Refusal } from '../../access/refusal.js';
import { OpenDsrProcessor } from '../../stores/processors/opendsr/processor.js';
import { isClosed, type Status, type StoreAnswer } from '../../workflows/messages.js';
import type { Api } from '../api.js';
import { closingPage, questionPage } from '../confirmation-page.js';
import { attemptOf } from '../gate.js';
import { checked, jsonOf } from '../input.js';
import { type Call, openRoute, type Route } from '../route.js';

type Addressee = { request: string; store: string };

const FORM = 'application/x-www-form-urlencoded';
const upload = { types: ['application/json', FORM], mostBytes: 16 * 1024 };
const params = z.object({ token: z.string() });
const access = { open: 'The token in the path is good for one request and one processor.', crossSite: true };

// Other fields are dropped: a processor cannot name who attests.
const answerSchema = z.object({ status: z.enum(['erased', 'refused']) });
const receiptSchema = z.object({ open: z.boolean().describe('False when the request no longer waits for the answer') });

async function addresseeOf({
  api,
  params,
  request,
}: Call<{ token: string }, unknown, unknown>): Promise<Addressee | undefined> {
  const addressee = api.operations.readCallbackToken(params.token);
  if (!addressee) await api.access.watch.denied(undefined, attemptOf(request), 'bad_callback');
  return addressee;
}

const unknownToken = (): Refusal => new Refusal(404, 'bad_callback', 'This is not a callback URL that we gave out.');

async function isWaiting({ ledger }: Api, { request, store }: Addressee): Promise<boolean> {
  const record = await ledger.requests.get(request);
  const state = (record?.status as Status | null | undefined)?.stores?.[store]?.state;
  return record !== undefined && !isClosed(record.state) && state !== 'written' && state !== 'done';
}

async function deliver(api: Api, addressee: Addressee, answer: NonNullable<StoreAnswer['answer']>): Promise<boolean> {
  const { request, store } = addressee;
  if (!(await isWaiting(api, addressee))) return false;
  const { status } = answer;
  const once = JSON.stringify(['processor_answered', request, store, status]);
  await api.ledger.audit.append({
    event: 'processor_answered',
    request,
    actor: store,
    detail: { store, status },
    once,
  });
  return api.operations.client.answer(request, { store, answer });
}

export const callbackRoutes: Route[] = [
  openRoute({
    method: 'GET',
    path: '/v1/callbacks/:token',
    name: 'showCallback',
    summary: 'A page on which a person confirms an erasure',
    access,
    params,
    produces: 'text/html',
    async handle(call) {
      const addressee = await addresseeOf(call);
      if (addressee && (await isWaiting(call.api, addressee))) return questionPage(call.reply, addressee);
      return closingPage(call.reply, addressee ? 'ended' : 'unknown');
    },
  }),
  openRoute({
    method: 'POST',
    path: '/v1/callbacks/:token',
    name: 'answerCallback',
    summary: 'A processor answers with {"status":"erased"} or {"status":"refused"}',
    access,
    params,
    upload,
    async handle(call) {
      const { api, bytes, request, reply } = call;
      const type = request.headers['content-type'] ?? '';
      // curl labels JSON as a form unless told otherwise.
      const isForm = type.startsWith(FORM) && !/^\s*\{/.test(bytes.toString());
      const addressee = await addresseeOf(call);
      if (!addressee && isForm) return closingPage(reply, 'unknown');
      if (!addressee) throw unknownToken();
      const given = isForm
        ? Object.fromEntries(new URLSearchParams(bytes.toString()))
        : jsonOf(bytes, 'application/json');
      const open = await deliver(api, addressee, checked(answerSchema, given));
      return isForm ? closingPage(reply, open ? 'taken' : 'ended') : { open };
    },
  }),
  openRoute({
    method: 'POST',
    path: '/v1/callbacks/:token/opendsr',
    name: 'answerOpenDsrCallback',
    summary: "An OpenDSR processor's signed status",
    access,
    params,
    upload: { ...upload, types: ['application/json'] },
    response: receiptSchema,
    async handle(call) {
      const { api, bytes, request, params } = call;
      const addressee = await addresseeOf(call);
      if (!addressee) throw unknownToken();
      const callback = await api.site.use(async ({ map, stores }) => {
        const store = Object.hasOwn(map.stores, addressee.store) ? await stores.get(addressee.store) : undefined;
        return store instanceof OpenDsrProcessor
          ? store.checkCallback(params.token, request.headers, bytes)
          : undefined;
      });
      if (callback?.valid)
        return { open: await (callback.answer ? deliver(api, addressee, callback.answer) : isWaiting(api, addressee)) };
      await api.access.watch.denied(undefined, { ...attemptOf(request), request: addressee.request }, 'bad_signature');
      throw new Refusal(403, 'bad_signature', 'This is not a status of this request, signed by its processor.');
    },
  }),
];
