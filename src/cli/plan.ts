import { LiveSite } from '../engine/live-site.js';
import { planErasure } from '../engine/run.js';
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
    const planned = await planErasure(site.latest, subject, identifiers);
    printResult(options, planned, describePlan);
    if (planned.problems.length > 0) process.exitCode = EXIT.failure;
  } finally {
    await site.close();
  }
}
