import type { ReactNode } from 'react';
import type { Plan, PlanNode } from '../../api/schemas/erasures.js';
import { describeCounts } from '../../reports/wording.js';
import { path } from '../server/call.js';
import { useRead } from '../server/queries.js';
import { Loaded } from '../ui/loaded.js';
import { Notice } from '../ui/notice.js';
import { Card } from '../ui/page.js';
import { Problems } from '../ui/problems.js';

const ACTIONS = {
  delete: 'to delete',
  anonymize: 'to make anonymous',
  retain: 'to keep for now',
  unlink: 'to unlink',
  shared: 'shared, so left',
  protected: 'protected, so left',
  keys: 'to remove',
  members: 'to remove from sets',
};

export function PlanView({ plan: { subject, found, problems, tree } }: { plan: Plan }): ReactNode {
  return (
    <>
      {!found && problems.length === 0 && (
        <Notice tone="warn" title={`No ${subject} has these identifiers`}>
          They may be misspelt. The erasure would still take what other tables and systems hold under them.
        </Notice>
      )}
      <Problems problems={problems} tone="warn" />
      <Tree nodes={tree} />
    </>
  );
}

/** For whoever is asked to approve. It queries every store, so it is not polled. */
export function PlanCard({ id }: { id: string }): ReactNode {
  const plan = useRead<Plan>(path`/v1/erasures/${id}/plan`);
  return (
    <Card title="What would be erased">
      <Loaded query={plan}>{(loaded) => <PlanView plan={loaded} />}</Loaded>
    </Card>
  );
}

function Tree({ nodes }: { nodes: PlanNode[] }): ReactNode {
  return (
    <ul className="tree">
      {nodes.map(({ label, why, counts, children }) => (
        <li key={`${label} ${why}`}>
          <div>
            <div className="row apart">
              {why ? <strong>{label}</strong> : label}
              <span>{describeCounts(counts, ACTIONS)}</span>
            </div>
            {why && <p className="muted small">{why}</p>}
          </div>
          {children.length > 0 && <Tree nodes={children} />}
        </li>
      ))}
    </ul>
  );
}
