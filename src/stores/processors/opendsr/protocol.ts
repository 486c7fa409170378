import { z } from 'zod';

/** The messages of OpenDSR 2.0, for both of its sides. Unknown fields are dropped. */

export const OPENDSR_VERSION = '2.0';

export const IDENTITY_TYPES = [
  'controller_customer_id',
  'email',
  'android_advertising_id',
  'android_id',
  'fire_advertising_id',
  'ios_advertising_id',
  'ios_vendor_id',
  'microsoft_advertising_id',
  'microsoft_publisher_id',
  'roku_publisher_id',
  'roku_advertising_id',
] as const;

export const IDENTITY_FORMATS = ['raw', 'sha1', 'md5', 'sha256'] as const;

const REQUEST_STATUSES = ['pending', 'in_progress', 'completed', 'cancelled'] as const;

const time = z.iso.datetime({ offset: true });

export const subjectRequestIdSchema = z
  .string()
  .regex(/^[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$/, 'Write a lower-case UUID v4');

const identitySchema = z.object({
  identity_type: z.enum(IDENTITY_TYPES),
  identity_value: z.string().min(1),
  identity_format: z.enum(IDENTITY_FORMATS),
});

export const discoverySchema = z.object({
  api_version: z.string(),
  // Processors add types of their own.
  supported_identities: z.array(z.object({ identity_type: z.string(), identity_format: z.string() })),
  supported_subject_request_types: z.array(z.string()),
  processor_certificate: z.url({ protocol: /^https?$/ }),
});

export const requestSchema = z.object({
  regulation: z.enum(['gdpr', 'ccpa']),
  subject_request_id: subjectRequestIdSchema,
  subject_request_type: z.enum(['erasure', 'access', 'portability']),
  submitted_time: time,
  subject_identities: z.array(identitySchema).optional(),
  api_version: z.string().optional(),
  status_callback_urls: z.array(z.url({ protocol: /^https?$/ })).optional(),
  extensions: z.record(z.string(), z.unknown()).optional(),
});

export const receiptSchema = z.object({
  controller_id: z.string(),
  subject_request_id: subjectRequestIdSchema,
  received_time: time,
  expected_completion_time: time,
  /** It holds the identities: never log or store it. */
  encoded_request: z.string(),
  processor_signature: z.string().optional(),
});

export const statusSchema = z.object({
  controller_id: z.string(),
  subject_request_id: subjectRequestIdSchema,
  request_status: z.enum(REQUEST_STATUSES),
  expected_completion_time: time,
  api_version: z.string().optional(),
  results_url: z.string().optional(),
  results_count: z.number().optional(),
});

export const cancellationSchema = z.object({
  controller_id: z.string(),
  subject_request_id: subjectRequestIdSchema,
  received_time: time,
  processor_signature: z.string().optional(),
  api_version: z.string().optional(),
});

export const errorSchema = z.object({
  error: z.object({
    code: z.number(),
    message: z.string().optional(),
    errors: z.array(z.object({ domain: z.string(), reason: z.string(), message: z.string() })).optional(),
  }),
});

export type Identity = z.output<typeof identitySchema>;
export type Discovery = z.output<typeof discoverySchema>;
export type OpenDsrRequest = z.output<typeof requestSchema>;
export type RequestStatus = (typeof REQUEST_STATUSES)[number];
