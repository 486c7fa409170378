import { planOfRequest } from '../operations/plan-of-request.js';
import type { GlobalOptions } from './options.js';
import { printPlan } from './plan.js';
import { withSession } from './session.js';

export function requestPlan(options: GlobalOptions, id: string): Promise<void> {
  return withSession(options, async ({ operations }) => printPlan(options, await planOfRequest(operations, id)));
}
