import { buffer } from 'node:stream/consumers';
import { UsageError } from '../errors.js';
import { periodReport, requestsCsv, summaryCsv } from '../reports/period-report.js';
import { deliver } from './evidence.js';
import { withLedger } from './ledger-session.js';
import type { GlobalOptions } from './options.js';

export interface ReportOptions extends GlobalOptions {
  from: string;
  to?: string;
  requests?: boolean;
  out?: string;
}

export async function report({ from, to, requests, json, out }: ReportOptions): Promise<void> {
  if (requests && json) throw new UsageError('--requests gives CSV only. For JSON, use: efface list --json');
  const period = { from, to: to ?? new Date().toISOString().slice(0, 10) };
  await withLedger(async (ledger) => {
    if (requests) return deliver(await buffer(requestsCsv(ledger, period)), out);
    const summary = await periodReport(ledger, period);
    return deliver(json ? `${JSON.stringify(summary, null, 2)}\n` : summaryCsv(summary), out);
  });
}
