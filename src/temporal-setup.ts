import type { Client } from '@temporalio/client';
import { IllegalStateError } from '@temporalio/common';
import { DefaultLogger, type NativeConnection, Runtime } from '@temporalio/worker';
import { log, traceOf } from './log.js';
import { DEADLINE_ATTRIBUTE, STATE_ATTRIBUTE, SUBJECT_ATTRIBUTE } from './workflows/messages.js';

/** Sends the SDK's logs through ours, less the text of errors. An application that set up its own runtime keeps it. */
export function installRuntime(): void {
  const logger = new DefaultLogger('INFO', ({ level, message, meta = {} }) => {
    const { workflowId: request, activityType: activity, attempt, error } = meta;
    // A failed activity is a passing fault, which the status shows. The SDK's native core only repeats what follows it.
    const routine = level === 'INFO' || message === 'Activity failed' || meta.sdkComponent === 'core';
    log[routine ? 'debug' : level === 'ERROR' ? 'error' : 'warn'](
      { request, activity, attempt, ...(error ? traceOf(error) : {}) },
      message,
    );
  });
  try {
    Runtime.install({
      logger,
      shutdownSignals: [],
      telemetryOptions: { logging: { filter: { core: 'WARN', other: 'ERROR' }, forward: {} } },
    });
  } catch (error) {
    if (!(error instanceof IllegalStateError)) throw error;
  }
}

const INDEXED_TYPES = { KEYWORD: 2, DATETIME: 6 };
const ALREADY_EXISTS = 6;

/** Temporal Cloud does not allow this call. There they are added by hand, as the warning says. */
export async function registerSearchAttributes(client: Client): Promise<void> {
  const { namespace } = client.options;
  const wanted = [STATE_ATTRIBUTE, SUBJECT_ATTRIBUTE, DEADLINE_ATTRIBUTE];
  const connection = client.connection as NativeConnection;
  try {
    const { customAttributes } = await connection.operatorService.listSearchAttributes({ namespace });
    const missing = wanted.filter(({ name }) => !(name in customAttributes));
    const searchAttributes = Object.fromEntries(missing.map(({ name, type }) => [name, INDEXED_TYPES[type]]));
    if (missing.length > 0) await connection.operatorService.addSearchAttributes({ namespace, searchAttributes });
  } catch (error) {
    if (error instanceof Error && 'code' in error && error.code === ALREADY_EXISTS) return;
    log.warn(
      `Could not check the namespace's search attributes. Requests wait until it has ${wanted.map(({ name, type }) => `${name} (${type})`).join(', ')}.`,
    );
  }
}
