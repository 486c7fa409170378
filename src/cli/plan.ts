import { LiveSite } from '../engine/live-site.js';
import { type Plan, planErasure } from '../engine/run.js';
import { describePlan } from './describe-plan.js';
import { EXIT } from './exit.js';
import { parseIdentifiers } from './identifiers.js';
import type { GlobalOptions } from './options.js';
import { printResult } from './output.js';

/** It needs neither Temporal nor the ledger. */
export async function plan(options: GlobalOptions, subject: string, pairs: string[]): Promise<void> {
  const identifiers = parseIdentifiers(pairs);
  const site = await LiveSite.open(options.map);
  try {
    printPlan(options, await planErasure(site.latest, subject, identifiers));
  } finally {
    await site.close();
  }
}

export function printPlan(options: GlobalOptions, planned: Plan): void {
  printResult(options, planned, describePlan);
  if (planned.problems.length > 0) process.exitCode = EXIT.failure;
}
