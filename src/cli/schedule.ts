import { checkInterval, setSchedule } from '../operations/schedule.js';
import type { GlobalOptions } from './options.js';
import { note, printResult } from './output.js';
import { withSession } from './session.js';

/** The `--every` of any command. */
export function schedule(
  options: GlobalOptions,
  name: string,
  every: string,
  workflow: { workflowType: string; args: unknown[] },
): Promise<void> {
  checkInterval(every);
  return withSession(options, async ({ operations, alone }) => {
    printResult(options, await setSchedule(operations.client, name, every, workflow), ({ schedule }) =>
      every === 'off' ? `The Schedule ${schedule} is removed.` : `The Schedule ${schedule} runs every ${every}.`,
    );
    if (alone && every !== 'off') note('No worker stays up here. It runs only while efface dev does.');
  });
}
