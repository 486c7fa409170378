import type { ReactNode } from 'react';
import { type Role, SCOPE_MEANINGS } from '../../access/scopes.js';
import type { Grant } from '../../api/schemas/access.js';
import { capitalized } from '../ui/problems.js';

export const ROLE_WORDS: Record<Role, { label: string; meaning: string }> = {
  requester: { label: 'Requester', meaning: 'Makes requests, and sees only their own.' },
  privacy_officer: { label: 'Privacy officer', meaning: 'Makes and decides requests, places holds and reads the log.' },
  operator: { label: 'Operator', meaning: 'Retries requests, marks tasks as done and looks after webhooks.' },
  auditor: { label: 'Auditor', meaning: 'Reads the records, and changes nothing.' },
  admin: { label: 'Admin', meaning: 'Does everything, and decides who else may.' },
};

function describeGrant({ role, scopes = [], deny, subjects, networks, hours }: Grant): string {
  const rights = [role && ROLE_WORDS[role].label, ...scopes.map((scope) => SCOPE_MEANINGS[scope])]
    .filter(Boolean)
    .join('; ');
  const conditions = [
    subjects && `for ${subjects.join(', ')}`,
    networks && `from ${networks.join(', ')}`,
    hours &&
      `${hours.from}–${hours.to} ${hours.timezone}${hours.days ? ` on ${hours.days.map(capitalized).join(', ')}` : ''}`,
  ].filter(Boolean);
  return `${deny ? 'Denied: ' : ''}${rights}${conditions.length > 0 ? ` (${conditions.join('; ')})` : ''}`;
}

export function Grants({ grants }: { grants: Grant[] }): ReactNode {
  if (grants.length === 0) return <span className="muted">None</span>;
  return (
    <ul>
      {[...new Set(grants.map(describeGrant))].map((words) => (
        <li key={words}>{words}</li>
      ))}
    </ul>
  );
}
