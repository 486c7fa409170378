import { STATUS_CODES } from 'node:http';
import { isGrpcServiceError, ServiceError, WorkflowUpdateRPCTimeoutOrCancelledError } from '@temporalio/client';
import { NamespaceNotFoundError } from '@temporalio/common';
import type { FastifyReply } from 'fastify';
import { Refusal } from '../access/refusal.js';
import { DecisionRefusedError, UnknownRequestError } from '../client.js';
import { BlockedError, PassingError, problemsOf, UsageError } from '../errors.js';
import { log, traceOf } from '../log.js';
import { IdempotencyConflictError } from '../operations/operations.js';
import { NoPlanError } from '../operations/plan-of-request.js';
import type { Route } from './route.js';
import type { ErrorBody } from './schemas/common.js';

function body(status: number, code: string, detail: string, more: Partial<ErrorBody> = {}): ErrorBody {
  return { type: `urn:efface:error:${code}`, title: STATUS_CODES[status] ?? 'Error', status, code, detail, ...more };
}

/** Any error as RFC 9457. Only the messages of our own classes are shown, as others may quote a row or the call. */
export function errorBodyOf(error: unknown): ErrorBody {
  if (error instanceof Refusal) {
    const { errors, current } = error.details;
    return body(error.status, error.code, error.message, { errors, current });
  }
  if (error instanceof UnknownRequestError) return body(404, 'not_found', 'There is no request with that id.');
  if (error instanceof DecisionRefusedError) return body(409, error.outdated ? 'outdated' : 'refused', error.message);
  if (error instanceof IdempotencyConflictError) return body(422, 'idempotency_conflict', error.message);
  if (error instanceof NoPlanError) return body(409, 'no_plan', error.message);
  if (error instanceof UsageError) return body(400, 'invalid', error.message);
  if (error instanceof BlockedError) return body(422, 'blocked', error.message, { problems: error.problems });
  if (error instanceof PassingError) return body(503, 'unavailable', error.message, { problems: [error.problem] });
  if (error instanceof WorkflowUpdateRPCTimeoutOrCancelledError) {
    const detail =
      'No worker answered in time. The decision may still be taken: read the request before sending it again.';
    return body(503, 'no_worker', detail);
  }
  if (error instanceof ServiceError || isGrpcServiceError(error))
    return body(503, 'unavailable', 'Temporal does not answer. Check that it runs, then try again.');
  if (error instanceof NamespaceNotFoundError) return body(503, 'unavailable', problemsOf(error)[0]?.message ?? '');
  return framingError(error) ?? unexpected(error);
}

function framingError(error: unknown): ErrorBody | undefined {
  const { statusCode: status = 500 } = (error ?? {}) as { statusCode?: number };
  if (status === 413) return body(413, 'too_large', 'The body is over the limit for this route. Send less.');
  return status >= 400 && status < 500
    ? body(status, 'invalid', 'The URL, a header or the framing is not valid.')
    : undefined;
}

function unexpected(error: unknown): ErrorBody {
  log.error(traceOf(error), 'The API met an unexpected error');
  return body(500, 'unexpected_error', problemsOf(error)[0]?.message ?? '');
}

export function sendError(reply: FastifyReply, error: unknown, format?: Route['errorBody']): FastifyReply {
  const problem = errorBodyOf(error);
  const wait = error instanceof Refusal ? error.details.retryAfterSeconds : problem.status === 503 && 5;
  if (wait) reply.header('retry-after', wait);
  if (problem.status === 401) reply.header('www-authenticate', 'Bearer realm="efface"');
  return reply
    .code(problem.status)
    .removeHeader('content-disposition')
    .type(format ? 'application/json' : 'application/problem+json')
    .send(JSON.stringify(format ? format(problem) : problem));
}
