import type { Problem } from './problem.js';

// Only the messages of these three classes are ever shown or stored. Any other error may quote a row.

/** The user's own mistake. The CLI prints the message alone and exits 2. */
export class UsageError extends Error {
  override readonly name = 'UsageError';
}

/** A fault that needs a person. A request that meets one becomes `blocked`. */
export class BlockedError extends Error {
  override readonly name = 'BlockedError';
  readonly problems: Problem[];

  constructor(...problems: Problem[]) {
    super(problems.map((problem) => problem.message).join('\n'));
    this.problems = problems;
  }
}

/** A fault that may pass, such as a server that is down. It is retried for ever and shows in the status. */
export class PassingError extends Error {
  override readonly name = 'PassingError';

  constructor(
    readonly problem: Problem,
    readonly retryAfterMs?: number,
  ) {
    super(problem.message);
  }
}

/** By the class's name, so that `--help` does not load Temporal's client. */
const TEMPORAL_FAULTS = new Map([
  ['NamespaceNotFoundError', 'Temporal does not have the namespace. Correct TEMPORAL_NAMESPACE, or create it.'],
  ['ServiceError', 'Temporal did not answer, or refused the call. Check that it runs, and the credentials for it.'],
]);

/** What is safe to say of any error: its own problems if it is ours, and otherwise only its class and code. */
export function problemsOf(error: unknown): Problem[] {
  if (error instanceof BlockedError) return error.problems;
  if (error instanceof PassingError) return [error.problem];
  if (error instanceof UsageError) return [{ code: 'bad_request', message: error.message }];
  const ofTemporal = error instanceof Error && TEMPORAL_FAULTS.get(error.constructor.name);
  if (ofTemporal) return [{ code: 'temporal_unavailable', message: ofTemporal }];
  return [
    {
      code: 'unexpected_error',
      message: `Unexpected ${errorLabel(error)}. Its text is withheld, as it may quote personal data.`,
    },
  ];
}

/** An error's class and code, such as `Error ECONNREFUSED`. */
export function errorLabel(error: unknown): string {
  if (!(error instanceof Error)) return 'error';
  const code = 'code' in error ? String(error.code) : '';
  return /^\w{1,40}$/.test(code) ? `${error.constructor.name} ${code}` : error.constructor.name;
}
