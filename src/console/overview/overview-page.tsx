import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { Overview } from '../../reports/shapes.js';
import { NewRequestLinks } from '../requests/list-page.js';
import { Deadline, RequestLink, StateBadge } from '../requests/states.js';
import { useRead } from '../server/queries.js';
import { Empty, Loaded } from '../ui/loaded.js';
import { Card, Figures, Page } from '../ui/page.js';
import { capitalized, problemTitle } from '../ui/problems.js';
import { describeDays } from '../ui/time.js';
import { Chart } from './chart.js';

type Listing = Overview['needsPerson'];

export function OverviewPage(): ReactNode {
  const overview = useRead<Overview>('/v1/reports/overview', { every: 15_000 });
  return (
    <Page title="Overview" lead="What needs someone now, and how the last 30 days went." actions={<NewRequestLinks />}>
      <Loaded query={overview}>
        {({ open, overdue, completed, medianDays, needsPerson, nearDeadline, days }) => (
          <div className="stack">
            <Figures
              figures={[
                { label: 'Open requests', value: open },
                { label: 'Overdue', value: overdue, tone: 'bad' },
                { label: 'Completed in 30 days', value: completed },
                { label: 'Median time to complete', value: describeDays(medianDays) },
              ]}
            />
            <div className="halves level">
              <Requests title="Needs a person" listing={needsPerson} all="/requests?state=awaiting_approval,blocked">
                <Empty title="Nothing is waiting for anyone">Approvals, blocks and tasks appear here.</Empty>
              </Requests>
              <Requests title="Near the deadline" listing={nearDeadline} all="/requests?due=week">
                <Empty title="No deadline is near">Requests appear here a week before they are due.</Empty>
              </Requests>
            </div>
            <div className="halves level">
              <Chart
                title="Requests each day"
                days={days.map(({ day }) => day)}
                series={[
                  { label: 'Received', tone: 'quiet', values: days.map(({ received }) => received || undefined) },
                  { label: 'Completed', tone: 'good', values: days.map((day) => day.completed || undefined) },
                ]}
              />
              <Chart
                title="Time to completion"
                days={days.map(({ day }) => day)}
                series={[{ label: 'Median days', tone: 'good', values: days.map((day) => day.medianDays) }]}
              />
            </div>
          </div>
        )}
      </Loaded>
    </Page>
  );
}

function Requests({
  title,
  listing: { total, items },
  all,
  children,
}: {
  title: string;
  listing: Listing;
  all: string;
  children: ReactNode;
}): ReactNode {
  const more = total > items.length && (
    <Link href={all} className="small">
      {total - items.length} more
    </Link>
  );
  return (
    <Card title={title} aside={more} flush>
      {items.length === 0 ? (
        children
      ) : (
        <ul className="items">
          {items.map((item) => (
            <li key={item.id}>
              <div className="row apart">
                <div className="row">
                  <RequestLink id={item.id} />
                  <StateBadge state={item.state} />
                </div>
                <span className="small">
                  <Deadline {...item} />
                </span>
              </div>
              <p className="muted small">{summaryOf(item)}</p>
            </li>
          ))}
        </ul>
      )}
    </Card>
  );
}

function summaryOf({ subject, codes, requestedBy }: Listing['items'][number]): string {
  if (codes.length > 0) return codes.map(problemTitle).join('. ');
  return `${capitalized(subject)}${requestedBy ? `, requested by ${requestedBy}` : ''}`;
}
