import { z } from 'zod';
import { duration, name, reference } from '../../map/fields.js';
import { remoteFields } from '../remote.js';
import { authFields, oneWayToSignIn, webUrl } from './endpoint-config.js';
import { mailServerFields, recipients } from './mail-config.js';
import { IDENTITY_FORMATS, IDENTITY_TYPES } from './opendsr/protocol.js';
import { isEmailReference } from './sent-values.js';
import { isWebhookSecret } from './standard-webhooks.js';

export const DEFAULT_WITHIN = '10d';

const within = duration.default(DEFAULT_WITHIN).describe('How long it has to answer, before the request blocks');
const remindEvery = duration.default('3d');
const send = z.array(reference).min(1, 'Say what it is given, such as [customer.email]');
const instructions = name.optional().describe('What the reader is to do');

const secret = z
  .string()
  .refine(isWebhookSecret, 'Write whsec_ and 24 to 64 bytes in base64, as from: echo whsec_$(openssl rand -base64 32)');

export const webhookSchema = z.strictObject({
  type: z.literal('webhook'),
  url: webUrl,
  secret: z.union([secret, z.array(secret).min(1)]).describe('Give two while changing over'),
  headers: authFields.headers,
  send,
  correctionsUrl: webUrl.optional().describe('Where it is told that a value of send was corrected'),
  callback: z.boolean().default(false).describe('It may answer 202, so check asks for EFFACE_PUBLIC_URL'),
  success: z.enum(['notified', 'attested']).default('notified').describe('What a 2xx reply with no status means'),
  within,
  remindEvery,
});

export const openDsrSchema = z
  .strictObject({
    type: z.literal('opendsr'),
    url: webUrl.describe('Up to and with the version, such as https://processor.example/v2'),
    ...authFields,
    send,
    identityTypes: z.record(reference, z.enum(IDENTITY_TYPES)).default({}),
    format: z.enum(IDENTITY_FORMATS).default('raw'),
    domain: name.optional().describe("The name on its certificate, where that is not the URL's host"),
    ca: name.optional().describe('A PEM file of authorities to trust, in the place of the public ones'),
    requestsPath: z.enum(['requests', 'opengdpr_requests']).default('requests'),
    extensions: z.record(z.string(), z.unknown()).optional(),
    within,
    pollEvery: duration.default('1h'),
  })
  .superRefine(oneWayToSignIn)
  .superRefine(({ send, identityTypes }, context) => {
    // To guess would pass off a phone number or an order's id as the id of some other customer.
    const untyped = send.find((text) => !identityTypes[text] && !isEmailReference(text) && !/^[\w-]+\.id$/.test(text));
    if (untyped)
      context.addIssue({ code: 'custom', path: ['send'], message: `Say in identityTypes what ${untyped} is` });
  });

export const emailSchema = z.strictObject({
  type: z.literal('email'),
  ...mailServerFields,
  to: recipients,
  send,
  instructions,
  corrections: z.boolean().optional().describe('Also write when a value of send is corrected'),
  confirm: z.boolean().default(true).describe('Wait for the link to be used'),
  within,
  remindEvery,
});

export const manualSchema = z.strictObject({
  type: z.literal('manual'),
  role: name.max(100).describe('Whose task it is'),
  instructions,
  ...remoteFields,
  mail: z
    .strictObject({ ...mailServerFields, to: recipients })
    .optional()
    .describe('Where to send the task and its reminders'),
  within,
  remindEvery,
});

export type WebhookConfig = z.output<typeof webhookSchema>;
export type OpenDsrConfig = z.output<typeof openDsrSchema>;
export type EmailConfig = z.output<typeof emailSchema>;
export type ManualConfig = z.output<typeof manualSchema>;
