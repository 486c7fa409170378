const UNITS = {
  ms: 'milliseconds',
  s: 'seconds',
  m: 'minutes',
  h: 'hours',
  d: 'days',
  w: 'weeks',
  mo: 'months',
  y: 'years',
} as const;

export const DAY_MS = 86_400_000;

const FIXED_MS = { milliseconds: 1, seconds: 1e3, minutes: 6e4, hours: 36e5, days: DAY_MS, weeks: 6048e5 };

export interface Duration {
  amount: number;
  unit: (typeof UNITS)[keyof typeof UNITS];
}

/** Reads `0`, `30s`, `14d`, `6mo`, `10y` and the like. It has no imports, so workflows can use it. */
export function parseDuration(text: string): Duration | undefined {
  if (text === '0') return { amount: 0, unit: 'seconds' };
  const parts = /^(\d{1,5}) ?(ms|s|mo|m|h|d|w|y)$/.exec(text);
  return parts ? { amount: Number(parts[1]), unit: UNITS[parts[2] as keyof typeof UNITS] } : undefined;
}

/** Months and years are calendar ones in UTC: a month after 31 January is the last day of February. */
export function addDuration(from: Date | number, text: string, direction: 1 | -1 = 1): Date {
  const duration = parseDuration(text);
  if (!duration) throw new RangeError('Not a duration');
  const date = new Date(from);
  const amount = duration.amount * direction;
  if (duration.unit !== 'months' && duration.unit !== 'years') {
    return new Date(date.getTime() + amount * FIXED_MS[duration.unit]);
  }
  const day = date.getUTCDate();
  date.setUTCMonth(date.getUTCMonth() + amount * (duration.unit === 'years' ? 12 : 1), 1);
  const lastDay = new Date(Date.UTC(date.getUTCFullYear(), date.getUTCMonth() + 1, 0)).getUTCDate();
  date.setUTCDate(Math.min(day, lastDay));
  return date;
}

export function durationMs(text: string, from: Date | number = 0): number {
  return addDuration(from, text).getTime() - new Date(from).getTime();
}
