// Scopes and roles are public names, and stored in grants. This file has no imports, so the console can use it.

export const SCOPE_MEANINGS = {
  'erasures:read': 'See requests, their timelines and their masked identifiers',
  'erasures:plan': 'See what an erasure would do',
  'erasures:create': 'Request an erasure',
  'erasures:bulk': 'Request erasures from a list',
  'erasures:cancel': 'Cancel a request',
  'erasures:approve': "Approve someone else's request",
  'erasures:expedite': 'Skip or shorten the grace',
  'erasures:retry': 'Retry a blocked request',
  'erasures:waive': 'Go on without a store',
  'erasures:extend': 'Extend a deadline',
  'erasures:attest': 'Say that a processor or a task is done',
  'erasures:reveal': 'See an identifier in full',
  'certificates:read': 'Read certificates',
  'holds:read': 'See legal holds',
  'holds:write': 'Place and release legal holds',
  'subjects:read': 'See the kinds of subject, and the names of their identifiers',
  'map:read': 'See the map, its coverage and its problems',
  'audit:read': 'Read and verify the audit log',
  'reports:read': 'Read reports and figures',
  'exports:read': "Download a copy of a person's data",
  'exports:create': "Ask for a copy of a person's data",
  'rectifications:create': "Correct a person's data",
  'consent:read': 'See consent',
  'consent:write': 'Record and withdraw consent',
  'retention:read': 'See retention rules and their runs',
  'retention:write': 'Run retention',
  'webhooks:read': 'See webhooks and their deliveries',
  'webhooks:write': 'Change webhooks, and retry deliveries',
  'access:read': 'See people, tokens, sessions and the access review',
  'access:write': 'Invite people, change their rights, and make and revoke tokens',
  'opendsr:submit': 'Send, follow and cancel OpenDSR requests, as a controller',
} as const;

export type Scope = keyof typeof SCOPE_MEANINGS;
export const SCOPES = Object.keys(SCOPE_MEANINGS) as [Scope, ...Scope[]];

export const ROLES = ['admin', 'privacy_officer', 'operator', 'requester', 'auditor'] as const;
export type Role = (typeof ROLES)[number];

export interface RoleScopes {
  scopes: readonly Scope[];
  /** Held only for the requests that the holder made. */
  own?: readonly Scope[];
}

const SEEING: Scope[] = [
  'subjects:read',
  'erasures:read',
  'certificates:read',
  'holds:read',
  'map:read',
  'reports:read',
  'retention:read',
];

export const ROLE_SCOPES: Record<Role, RoleScopes> = {
  admin: { scopes: SCOPES },
  privacy_officer: {
    scopes: [
      ...SEEING,
      'erasures:plan',
      'erasures:create',
      'erasures:bulk',
      'erasures:cancel',
      'erasures:approve',
      'erasures:expedite',
      'erasures:retry',
      'erasures:waive',
      'erasures:extend',
      'erasures:attest',
      'erasures:reveal',
      'holds:write',
      'audit:read',
      'exports:read',
      'exports:create',
      'rectifications:create',
      'consent:read',
      'consent:write',
      'retention:write',
      'webhooks:read',
    ],
  },
  operator: { scopes: [...SEEING, 'erasures:retry', 'erasures:attest', 'webhooks:read', 'webhooks:write'] },
  requester: {
    scopes: ['subjects:read', 'erasures:plan', 'erasures:create'],
    own: ['erasures:read', 'erasures:cancel', 'certificates:read'],
  },
  auditor: { scopes: [...SEEING, 'audit:read', 'consent:read', 'webhooks:read', 'access:read'] },
};
