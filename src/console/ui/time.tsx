import type { ReactNode } from 'react';
import { countOf } from '../../count-of.js';

export const DAY_MS = 86_400_000;

const DAY = new Intl.DateTimeFormat('en-GB', { dateStyle: 'medium' });
const MOMENT = new Intl.DateTimeFormat('en-GB', { dateStyle: 'medium', timeStyle: 'short' });
const EXACT = new Intl.DateTimeFormat('en-GB', { dateStyle: 'full', timeStyle: 'long' });

export const dayOf = (time: string): string => DAY.format(new Date(time));
export const momentOf = (time: string): string => MOMENT.format(new Date(time));

/** As a date field has it, in UTC. */
export const isoDay = (time: number | string): string => new Date(time).toISOString().slice(0, 10);

/** In the reader's own time zone. */
export function Time({ at, day }: { at?: string; day?: boolean }): ReactNode {
  if (!at) return <span className="muted">–</span>;
  return (
    <time dateTime={at} title={EXACT.format(new Date(at))} className="unbroken">
      {day ? dayOf(at) : momentOf(at)}
    </time>
  );
}

/** Rounded down, so that no one thinks that they have longer than they do. */
export function spanOf(milliseconds: number): string {
  const minutes = Math.floor(Math.abs(milliseconds) / 60_000);
  if (minutes < 60) return minutes === 0 ? 'under a minute' : countOf(minutes, 'minute');
  return minutes < 48 * 60 ? countOf(Math.floor(minutes / 60), 'hour') : countOf(Math.floor(minutes / 1440), 'day');
}

export function describeDays(days: number | undefined): string {
  if (days === undefined) return '–';
  return days < 1 ? '< 1 day' : countOf(Math.round(days * 10) / 10, 'day');
}
