import type { ErasureActivities } from '../workflows/contract.js';
import { backupActivities } from './backup/index.js';
import { certifyingActivities } from './certifying.js';
import { withoutSubjectInEvents } from './decision-texts.js';
import type { Dependencies } from './dependencies.js';
import { erasingActivities } from './erasing.js';
import { guarded } from './guard.js';
import { intakeActivities } from './intake.js';
import { keysActivities } from './keys/index.js';
import { replayActivities } from './replay/index.js';
import { rightsActivities, syncSchedules } from './rights/index.js';
import { closeAllTerminated } from './terminated.js';
import { announce, webhooksActivities } from './webhooks/index.js';

export function createActivities(dependencies: Dependencies): ErasureActivities {
  const { ledger } = dependencies;
  return {
    ...backupActivities(dependencies),
    ...keysActivities(dependencies),
    ...replayActivities(dependencies),
    ...rightsActivities(dependencies),
    ...webhooksActivities(dependencies),
    ...intakeActivities(dependencies),
    ...erasingActivities(dependencies),
    ...certifyingActivities(dependencies),

    recordStatus: (status, sequence, events) =>
      guarded(async () => {
        const { id: request, state, deadline } = status;
        const entries = (await withoutSubjectInEvents(ledger, status, events)).map((event) => ({
          ...event,
          request,
          once: `${request}/${event.version}/${event.event}`,
        }));
        await Promise.all([
          ...entries.map((entry) => ledger.audit.append(entry)),
          ledger.requests.save(request, { state, deadline, status, sequence }),
        ]);
        if (entries.length > 0) await announce(dependencies, status, entries);
      }),

    tidyTerminated: () => guarded(() => syncSchedules(dependencies).then(() => closeAllTerminated(dependencies))),
  };
}
