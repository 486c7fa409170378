import { BlockedError, PassingError, UsageError } from '../errors.js';

const PASSING_CODE = new RegExp(
  `^(${[
    'E(CONN[A-Z]+|PIPE|TIMEDOUT|NOTFOUND|AI_AGAIN|HOSTUNREACH|NETUNREACH|NOENT)',
    // SQLSTATE: connection, resources, shutdown, rolled back, a standby after failover, idle too long.
    '(08|53|57|58|40)[0-9A-Z]{3}|25006|25P03',
    // Prisma: unreachable, timed out, closed, no free connection, transaction expired, conflict.
    'P(1001|1002|1008|1017|2024|2028|2034|2037)',
    'DatabaseNotReachable|ConnectionClosed|SocketTimeout',
  ].join('|')})$`,
);

// The pg driver gives these no code.
const PASSING_MESSAGE =
  /Connection terminated|timeout exceeded when trying|connection error and is not queryable|Query read timeout/;

const REFUSALS: [RegExp, string][] = [
  [/^(28...|P1000|P1010)$/, 'refused the user name or password. Check the URL'],
  [/^(3D000|P1003)$/, 'does not exist. Create the database, or check the URL'],
  [/^42501$/, 'denied a right that Efface needs. Make its user the owner of the database'],
  [/CERT|^P1011$/, 'failed the TLS handshake. Check sslmode and sslrootcert in the URL'],
];

/** Turns a fault of the ledger's server into one of our errors. Any other error is returned as it is. */
export function ledgerFault(error: unknown, address: string): unknown {
  if (error instanceof PassingError || error instanceof BlockedError || error instanceof UsageError) return error;
  const codes = codesOf(error);
  for (const [pattern, text] of REFUSALS) {
    if (codes.some((code) => pattern.test(code))) {
      // A request cannot be marked as blocked without the ledger, so it waits for the setting to be mended.
      return new PassingError({ code: 'ledger_refused', message: `The ledger at ${address} ${text}.` });
    }
  }
  const code = codes.find((one) => PASSING_CODE.test(one));
  if (!code && !(error instanceof Error && PASSING_MESSAGE.test(error.message))) return error;
  return new PassingError({
    code: 'ledger_unavailable',
    message: `The ledger at ${address} is not available (${code ?? 'connection lost'}). Check that PostgreSQL is up.`,
  });
}

/** Every code that the driver, the adapter and Prisma put on an error, innermost first. */
export function codesOf(error: unknown): string[] {
  if (typeof error !== 'object' || error === null) return [];
  const { cause, meta, driverAdapterError, originalCode, kind, code } = error as Record<string, unknown>;
  const own = [originalCode, kind, code].filter((value) => typeof value === 'string');
  return [...[cause, meta, driverAdapterError].flatMap(codesOf), ...own];
}

export function damaged(what: string): BlockedError {
  return new BlockedError({
    code: 'ledger_damaged',
    message: `${what} in the ledger cannot be read: it was changed, or a newer release wrote it. Restore it from a backup, or upgrade Efface.`,
  });
}
