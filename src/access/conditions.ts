import ipaddr from 'ipaddr.js';
import { DateTime, IANAZone } from 'luxon';
import { z } from 'zod';
import { label } from '../map/fields.js';

const DAYS = ['mon', 'tue', 'wed', 'thu', 'fri', 'sat', 'sun'] as const;
const timeOfDay = z.string().regex(/^([01]\d|2[0-3]):[0-5]\d$/, 'Write a time such as 09:00');

export const hoursSchema = z
  .strictObject({
    from: timeOfDay,
    to: timeOfDay,
    timezone: z.string().refine(IANAZone.isValidZone, 'Name a time zone such as Asia/Seoul').default('UTC'),
    days: z.array(z.enum(DAYS)).min(1).optional().describe('The days on which the hours begin'),
  })
  .refine(({ from, to }) => from !== to, 'Make from and to differ');
export type Hours = z.output<typeof hoursSchema>;

export const networkSchema = z
  .string()
  .refine((text) => rangeOf(text) !== undefined, 'Write an address or a range, such as 10.0.0.0/8');

export const conditionFields = {
  subjects: z.array(label).min(1).max(100).optional().describe('Only for these kinds of subject'),
  networks: z.array(networkSchema).min(1).max(100).optional().describe('Only from these addresses'),
  hours: hoursSchema.optional().describe('Only at these times'),
};
export const conditionsSchema = z.strictObject(conditionFields);
export type Conditions = z.output<typeof conditionsSchema>;

function rangeOf(text: string): [ipaddr.IPv4 | ipaddr.IPv6, number] | undefined {
  const [address = ''] = text.split('/');
  // The library would read 10.1 and 010.0.0.1 too, as other addresses than people mean.
  if (!ipaddr.IPv4.isValidFourPartDecimal(address) && !ipaddr.IPv6.isValid(address)) return undefined;
  const range = text.includes('/') ? text : `${text}/${text.includes(':') ? 128 : 32}`;
  return ipaddr.isValidCIDR(range) ? ipaddr.parseCIDR(range) : undefined;
}

export function inNetworks(address: string, networks: readonly string[]): boolean {
  if (!ipaddr.isValid(address)) return false;
  const forms = [ipaddr.parse(address), ipaddr.process(address)];
  return networks.some((network) => {
    const range = rangeOf(network);
    return range && forms.some((form) => form.kind() === range[0].kind() && form.match(range));
  });
}

export function inHours(at: Date, { from, to, timezone, days }: Hours): boolean {
  const local = DateTime.fromJSDate(at, { zone: timezone });
  const time = [local.hour, local.minute].map((part) => String(part).padStart(2, '0')).join(':');
  const within = from < to ? from <= time && time < to : time >= from || time < to;
  const began = time < from ? local.minus({ days: 1 }) : local;
  return within && (!days || days.some((day) => day === DAYS[began.weekday - 1]));
}
