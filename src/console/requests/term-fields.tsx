import type { ReactNode } from 'react';
import { useMay } from '../session/caller.js';
import { Input, type Option, Select } from '../ui/fields.js';
import type { Values } from '../ui/form.js';
import { isoDay } from '../ui/time.js';
import { useSubjects } from './subject-fields.js';

export type Terms = Partial<Record<'receivedAt' | 'regulation' | 'grace', string>>;

const REGULATIONS = ['gdpr', 'ccpa', 'pipa', 'lgpd'];

export function TermFields(): ReactNode {
  const policy = useSubjects().data?.policy;
  const others = REGULATIONS.filter((name) => name !== policy?.regulation).map(
    (name): Option => [name, name.toUpperCase()],
  );
  return (
    <>
      <div className="fields">
        <Input
          name="receivedAt"
          label="Asked on (optional)"
          type="date"
          max={isoDay(Date.now())}
          hint="If earlier than today."
        />
        <Select
          name="regulation"
          label="Law"
          options={[['', policy?.regulation.toUpperCase() ?? 'The usual one'], ...others]}
          hint="It sets the deadline."
        />
      </div>
      {useMay()('erasures:expedite') && (
        <Select
          name="grace"
          label="Grace period"
          options={[
            ['', `The usual one${policy ? ` (${policy.grace})` : ''}`],
            ['0', 'None'],
          ]}
          hint="The time in which the request can still be cancelled."
        />
      )}
    </>
  );
}

export function termsOf({ text }: Values): Terms {
  return { receivedAt: text('receivedAt'), regulation: text('regulation'), grace: text('grace') };
}
