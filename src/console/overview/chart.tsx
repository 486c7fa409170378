import type { ReactNode } from 'react';
import type { Tone } from '../ui/notice.js';
import { Card } from '../ui/page.js';

export interface Series {
  label: string;
  tone: Tone;
  /** One for each day. */
  values: (number | undefined)[];
}

const SHORT_DAY = new Intl.DateTimeFormat('en-GB', { day: 'numeric', month: 'short', timeZone: 'UTC' });

/** A round number at or above the highest, whose half is whole too. */
function topOf(highest: number): number {
  const unit = 10 ** Math.floor(Math.log10(Math.max(highest, 1)));
  return ([2, 4, 6, 8, 10].find((step) => step * unit >= highest) ?? 10) * unit;
}

export function Chart({ title, days, series }: { title: string; days: string[]; series: Series[] }): ReactNode {
  const top = topOf(Math.max(...series.flatMap(({ values }) => values.map((value) => value ?? 0))));
  const names = days.map((day) => SHORT_DAY.format(new Date(day)));
  const readings = names.map(
    (name, at) => `${name}: ${series.map(({ label, values }) => `${label} ${values[at] ?? 'none'}`).join(', ')}`,
  );
  const spoken = readings.filter((_, at) => series.some(({ values }) => values[at])).join('. ');
  const keys = series.map(({ label, tone }) => (
    <span key={label} className="key" data-tone={tone}>
      {label}
    </span>
  ));
  return (
    <Card title={title} aside={keys}>
      <div className="chart" role="img" aria-label={`${title}. ${spoken || 'Nothing in these days.'}`}>
        <div className="chart-scale">
          <span>{top.toLocaleString('en')}</span>
          <span>{(top / 2).toLocaleString('en')}</span>
          <span>0</span>
        </div>
        <div className="chart-plot">
          {days.map((day, at) => (
            <div key={day} title={readings[at]}>
              {series.map(({ label, tone, values: { [at]: value } }) => (
                <i
                  key={label}
                  data-tone={tone}
                  style={{ height: value === undefined ? 0 : `max(2px, ${(100 * value) / top}%)` }}
                />
              ))}
            </div>
          ))}
        </div>
        <div className="chart-days">
          <span>{names[0]}</span>
          <span>{names[Math.floor(names.length / 2)]}</span>
          <span>{names.at(-1)}</span>
        </div>
      </div>
    </Card>
  );
}
