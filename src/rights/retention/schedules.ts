import type { ErasureClient } from '../../client.js';
import type { ErasureMap } from '../../map/schema.js';
import { type Scheduled, setSchedule } from '../../operations/schedule.js';
import { SCHEDULED_RETENTION_WORKFLOW } from '../../workflows/rights/contract.js';

const PREFIX = 'retention.';

/** One Schedule for each rule, and none besides. Temporal's list lags, so a rule that is known to have one is named. */
export async function syncRules(client: ErasureClient, map: ErasureMap, known?: string): Promise<Scheduled[]> {
  const rules = new Map(Object.entries(map.retention ?? {}));
  const names = new Set([...rules.keys(), ...(known ? [known] : [])]);
  const start = `${client.taskQueue}-${PREFIX}`;
  for await (const { scheduleId } of client.temporal.schedule.list())
    if (scheduleId.startsWith(start)) names.add(scheduleId.slice(start.length));
  return Promise.all(
    [...names].map((rule) =>
      setSchedule(client, PREFIX + rule, rules.get(rule)?.every ?? 'off', {
        workflowType: SCHEDULED_RETENTION_WORKFLOW,
        args: [{ rule }],
      }),
    ),
  );
}
