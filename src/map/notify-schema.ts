import { z } from 'zod';
import { mailServerFields } from '../stores/processors/mail-config.js';
import { reference } from './fields.js';

/** The map's keys for mail and for telling the person. */

const notifySchema = z.strictObject({
  ...mailServerFields,
  certificateTo: z.array(reference).min(1).describe('Identifiers that hold an address, such as customer.email'),
  subject: z.string().min(1).default('Your erasure certificate'),
  text: z.string().min(1).optional().describe('Your own words, in the place of the opening paragraph'),
});

export const notifyFields = {
  notify: notifySchema.optional().describe('Email the person their certificate, as the last use of their address'),
};
