import { errorLabel } from '../errors.js';
import type { CheckReport } from '../map/check/check-map.js';
import type { ErasureMap } from '../map/schema.js';
import type { Problem } from '../problem.js';
import type { ServiceConfig } from '../stores/service/kinds.js';

const ACTIVITY_QUEUE = 2;
const PATIENCE_MS = 10_000;

/** Asks Temporal whether a worker has lately polled each service's task queue. */
export async function checkServices(map: ErasureMap, environment = process.env): Promise<CheckReport> {
  const services = Object.values(map.stores).filter(({ type }) => type === 'service');
  const each = (code: string, message: string): Problem[] =>
    services.map(({ name }) => ({ code, store: name, message }));
  if (services.length === 0) return { problems: [], warnings: [] };
  const { Connection } = await import('@temporalio/client');
  const { loadClientConnectConfig } = await import('@temporalio/envconfig');
  const { connectionOptions, namespace = 'default' } = loadClientConnectConfig({
    overrideEnvVars: environment as Record<string, string>,
  });
  if (!connectionOptions.address) {
    const message =
      "No Temporal is configured, so the service's worker was not looked for. Set TEMPORAL_ADDRESS to check it.";
    return { problems: [], warnings: each('not_checked', message) };
  }
  // With no interceptors there are no retries, so a server that is down is reported at once.
  const connection = Connection.lazy({ ...connectionOptions, interceptors: [] });
  try {
    const problems: Problem[] = [];
    for (const { name: store, config } of services) {
      const { taskQueue } = config as ServiceConfig;
      const { pollers } = await connection.withDeadline(Date.now() + PATIENCE_MS, () =>
        connection.workflowService.describeTaskQueue({
          namespace,
          taskQueue: { name: taskQueue },
          taskQueueType: ACTIVITY_QUEUE,
        }),
      );
      const message = `No worker listens on the task queue ${taskQueue}, so requests would wait for ${store}. Start its worker, or correct taskQueue.`;
      if (pollers.length === 0) problems.push({ code: 'no_worker', store, message });
    }
    return { problems, warnings: [] };
  } catch (error) {
    const message = `Temporal did not say who listens on the service's task queue (${errorLabel(error)}). Check its address and namespace.`;
    return { problems: each('store_unreachable', message), warnings: [] };
  } finally {
    await connection.close();
  }
}
