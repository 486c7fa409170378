import { Download } from 'lucide-react';
import type { ReactNode } from 'react';
import type { PeriodReport } from '../../reports/shapes.js';
import { OUTCOMES } from '../../reports/wording.js';
import { STATES } from '../requests/states.js';
import { withQuery } from '../server/call.js';
import { download } from '../server/download.js';
import { useRead } from '../server/queries.js';
import { ActionButton } from '../ui/button.js';
import { Input } from '../ui/fields.js';
import { useFilters } from '../ui/filters.js';
import { FieldErrors } from '../ui/form.js';
import { Empty, Loaded } from '../ui/loaded.js';
import { Card, Figures, Meter, Page } from '../ui/page.js';
import { capitalized } from '../ui/problems.js';
import { DAY_MS, describeDays, isoDay } from '../ui/time.js';

const labelIn = (names: Record<string, { label: string }>) => (name: string) => names[name]?.label ?? name;

export function ReportsPage(): ReactNode {
  const { bind } = useFilters();
  const [start, end] = [bind('from', isoDay(Date.now() - 89 * DAY_MS)), bind('to', isoDay(Date.now()))];
  const period = { from: start.value, to: end.value };
  const isBackwards = period.to < period.from;
  const report = useRead<PeriodReport>(withQuery('/v1/reports/period', period), {
    enabled: !isBackwards,
    keepPrevious: true,
  });
  const csv = (view: string, label: string): ReactNode => (
    <ActionButton
      disabled={isBackwards}
      action={() =>
        download(
          withQuery('/v1/reports/period.csv', { ...period, view }),
          `efface-${view}-${period.from}-${period.to}.csv`,
        )
      }
    >
      <Download />
      {label}
    </ActionButton>
  );
  return (
    <Page
      title="Reports"
      lead="The requests received in a period, and what became of them. Days are in UTC."
      actions={
        <>
          {csv('summary', 'Summary as CSV')}
          {csv('requests', 'Each request as CSV')}
        </>
      }
    >
      <search className="filters">
        <FieldErrors value={new Map(isBackwards ? [['to', 'This is before the start.']] : [])}>
          <Input label="From" type="date" {...start} />
          <Input label="To" type="date" {...end} />
        </FieldErrors>
      </search>
      {!isBackwards && <Loaded query={report}>{(data) => <Report {...data} />}</Loaded>}
    </Page>
  );
}

function Report({ received, completed, completedLate, overdue, daysToComplete, ...tallies }: PeriodReport): ReactNode {
  return (
    <div className="stack">
      <Figures
        figures={[
          { label: 'Received', value: received },
          { label: 'Completed', value: completed },
          { label: 'Completed late', value: completedLate, tone: 'warn' },
          { label: 'Overdue', value: overdue, tone: 'bad' },
          { label: 'Median time', value: describeDays(daysToComplete?.median) },
          { label: 'Longest time', value: describeDays(daysToComplete?.longest) },
        ]}
      />
      <div className="halves level">
        <Tally title="By state" counts={tallies.states} labelOf={labelIn(STATES)} />
        <Tally title="Outcomes in each system" counts={tallies.outcomes} labelOf={labelIn(OUTCOMES)} />
        <Tally title="By kind of subject" counts={tallies.subjects} labelOf={capitalized} />
        <Tally title="By law" counts={tallies.regulations} labelOf={(name) => name.toUpperCase()} />
      </div>
    </div>
  );
}

function Tally({
  title,
  counts,
  labelOf,
}: {
  title: string;
  counts: Record<string, number>;
  labelOf(name: string): string;
}): ReactNode {
  const whole = Object.values(counts).reduce((sum, count) => sum + count, 0);
  return (
    <Card title={title}>
      {whole === 0 && <Empty title="None in this period" />}
      {Object.entries(counts).map(([name, count]) => (
        <div key={name} className="row apart">
          <span>{labelOf(name)}</span>
          <div className="row">
            <strong>{count.toLocaleString('en')}</strong>
            <Meter whole={whole} parts={{ busy: count }} />
          </div>
        </div>
      ))}
    </Card>
  );
}
