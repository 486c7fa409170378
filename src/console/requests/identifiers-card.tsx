import { type ReactNode, useState } from 'react';
import type { Erasure, Identifiers } from '../../api/schemas/erasures.js';
import { path } from '../server/call.js';
import { change, useRead } from '../server/queries.js';
import { Button } from '../ui/button.js';
import { FormButton } from '../ui/dialog.js';
import { Reason } from '../ui/fields.js';
import type { Values } from '../ui/form.js';
import { Loaded } from '../ui/loaded.js';
import { Card, Facts } from '../ui/page.js';
import { capitalized } from '../ui/problems.js';
import { isOpen } from './states.js';

export function IdentifiersCard({ request }: { request: Erasure }): ReactNode {
  const { id, subject, state, revision, version, allowed } = request;
  const isKnown = isOpen(state) && !revision;
  const masked = useRead<Identifiers>(path`/v1/erasures/${id}/identifiers`, {
    enabled: isKnown,
    every: version < 2 ? 2000 : 30_000,
  });
  // Not in the cache, so that they are gone when the page is left.
  const [revealed, setRevealed] = useState<Identifiers>();
  const reveal = async (values: Values): Promise<void> =>
    setRevealed(await change<Identifiers>('POST', path`/v1/erasures/${id}/reveal`, { reason: values.text('reason') }));

  const toggle = revealed ? (
    <Button kind="slight" onClick={() => setRevealed(undefined)}>
      Hide
    </Button>
  ) : (
    <FormButton
      label="Reveal"
      kind="slight"
      title="Reveal who this is"
      lead="The audit log will show that you looked, and why."
      action="Reveal identifiers"
      submit={reveal}
    >
      <Reason required />
    </FormButton>
  );
  return (
    <Card title={capitalized(subject)} aside={allowed.includes('reveal') && toggle}>
      {isKnown ? (
        <Loaded query={masked}>
          {(hidden) => {
            const known = Object.entries((revealed ?? hidden).identifiers);
            if (known.length === 0) return <p className="muted">They are still being looked up.</p>;
            return <Facts facts={known.map(([name, values]) => [name, values.join(', ')])} />;
          }}
        </Loaded>
      ) : (
        <p className="muted">Efface no longer shows who this was. Identifiers are forgotten once the work is over.</p>
      )}
    </Card>
  );
}
