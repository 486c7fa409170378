import type { ReactNode } from 'react';
import type { DecisionBody, Erasure } from '../../api/schemas/erasures.js';
import type { DecisionName } from '../../workflows/messages.js';
import { stepUpIfStale } from '../session/caller.js';
import { Input, type Option, Reason, Select } from '../ui/fields.js';
import type { Values } from '../ui/form.js';
import { DAY_MS, isoDay } from '../ui/time.js';

interface Wording {
  label: string;
  action: string;
  consequence: string;
  done: string;
  danger?: boolean;
  needsCode?: boolean;
  needsReason?: boolean;
  /** What the request will most likely look like, to show until the server answers. */
  expect(request: Erasure, actor: string): Partial<Erasure>;
}

const unblocked = ({ state }: Erasure): Partial<Erasure> => ({
  state: state === 'blocked' ? 'erasing' : state,
  problems: [],
});

/** In the order of their buttons. */
export const DECISIONS: Record<DecisionName, Wording> = {
  approve: {
    label: 'Approve',
    action: 'Approve erasure',
    consequence: 'Erasure follows once any grace period is over. It cannot then be undone.',
    done: 'Approved',
    needsCode: true,
    expect: (_, actor) => ({ state: 'grace', approvedBy: actor }),
  },
  retry: {
    label: 'Retry',
    action: 'Retry now',
    consequence: 'It goes on from where it stopped, with the data map as it is now.',
    done: 'Retrying',
    expect: unblocked,
  },
  waive: {
    label: 'Waive',
    action: 'Waive and go on',
    consequence:
      'It goes on without this, so the person’s data may remain there. The certificate will show your name and your reason.',
    done: 'Waived',
    danger: true,
    needsCode: true,
    needsReason: true,
    expect: unblocked,
  },
  expedite: {
    label: 'Erase now',
    action: 'Erase without waiting',
    consequence:
      'This skips the grace period and any wait for the nightly hours, but not an approval. Erasure cannot be undone.',
    done: 'The wait is skipped',
    danger: true,
    needsCode: true,
    expect: ({ state }) => (state === 'grace' || state === 'scheduled' ? { state: 'erasing' } : {}),
  },
  extend: {
    label: 'Extend deadline',
    action: 'Extend',
    consequence:
      'A deadline can be extended once. You must tell the person, with the reason, before the present one passes.',
    done: 'The deadline is extended',
    needsReason: true,
    expect: () => ({ extended: true }),
  },
  cancel: {
    label: 'Cancel request',
    action: 'Cancel the erasure',
    consequence: 'Nothing is erased, and anything that was put out of use is put back.',
    done: 'Cancelled',
    danger: true,
    expect: () => ({ state: 'cancelled', problems: [] }),
  },
};

export const DECISION_NAMES = Object.keys(DECISIONS) as DecisionName[];

export function expected(request: Erasure, name: DecisionName, actor: string): Erasure {
  return { ...request, ...DECISIONS[name].expect(request, actor), allowed: [] };
}

/** What was typed, once the second factor is fresh where the decision needs one. */
export async function decisionOf(name: DecisionName, values: Values): Promise<DecisionBody> {
  if (DECISIONS[name].needsCode) await stepUpIfStale();
  return { reason: values.text('reason'), store: values.text('store'), until: values.text('until') };
}

function waivable({ problems, stores }: Erasure): Option[] {
  const waiting = Object.entries(stores).flatMap(([name, { state }]) => (state === 'waiting' ? [name] : []));
  return [...new Set([...problems.flatMap(({ store }) => store ?? []), ...waiting])].map((name) => [name, name]);
}

interface Props {
  name: DecisionName;
  /** Absent for a decision on many. */
  request?: Erasure;
  draft?: DecisionBody;
}

export function DecisionFields({ name, request, draft }: Props): ReactNode {
  const earliest = request?.deadline && isoDay(Date.parse(request.deadline) + DAY_MS);
  return (
    <>
      {name === 'waive' && request && (
        <Select name="store" label="System" options={waivable(request)} defaultValue={draft?.store} />
      )}
      {name === 'extend' && (
        <Input
          name="until"
          label="New deadline (optional)"
          type="date"
          min={earliest}
          defaultValue={draft?.until}
          hint="By default, the latest that the law allows."
        />
      )}
      <Reason required={DECISIONS[name].needsReason} defaultValue={draft?.reason} />
    </>
  );
}
