import type { Command } from 'commander';
import { action } from '../options.js';
import type { ReportOptions } from '../report.js';

export function register(program: Command): void {
  program
    .command('report')
    .description('counts, outcomes, days to complete and overdue requests for a period, as CSV')
    .requiredOption('--from <date>', 'the first day, in UTC, such as 2026-01-01')
    .option('--to <date>', 'the last day; by default, today')
    .option('--requests', 'one row for each request, in place of the summary')
    .option('--out <file>', 'write it to a file')
    .action(action<ReportOptions, []>(async (options) => (await import('../report.js')).report(options)));
}
