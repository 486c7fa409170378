import type { ReactNode } from 'react';
import type { Webhook, WebhookWithSecret } from '../../api/schemas/webhooks.js';
import { wordsFor } from '../../reports/wording.js';
import { EVENT_TYPES } from '../../webhooks/event-types.js';
import { Choices, Input } from '../ui/fields.js';
import type { Values } from '../ui/form.js';
import { Badge } from '../ui/notice.js';
import type { Secret } from '../ui/secret.js';

const PATTERNS = {
  '*': 'Everything',
  'erasure.*': 'Everything about requests',
  'access.*': 'Every security alert',
  ...EVENT_TYPES,
};

export const describeEvents = (events: string[]): string => events.map((event) => wordsFor(PATTERNS, event)).join('; ');

export function WebhookFields({ webhook }: { webhook?: Webhook }): ReactNode {
  return (
    <>
      <Input name="url" label="URL" inputMode="url" placeholder="https://" defaultValue={webhook?.url} required />
      <Input name="description" label="Description (optional)" defaultValue={webhook?.description} maxLength={200} />
      <Choices name="events" label="Events" options={Object.entries(PATTERNS)} chosen={webhook?.events} />
    </>
  );
}

export function webhookOf({ text, exact, all }: Values): Partial<Webhook> {
  return { url: text('url'), description: exact('description'), events: all('events') };
}

export function secretOf({ secret }: WebhookWithSecret): Secret {
  return {
    title: 'The signing secret',
    lead: 'The receiver checks each delivery with it. It is shown only this once.',
    value: secret,
  };
}

export function OnOrOff({ enabled }: Pick<Webhook, 'enabled'>): ReactNode {
  return <Badge tone={enabled ? 'good' : 'quiet'}>{enabled ? 'On' : 'Off'}</Badge>;
}
