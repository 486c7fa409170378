import { DateTime } from 'luxon';
import type { Policy } from '../map/schema.js';

/** When the window next opens, or undefined while it is open. It may run past midnight. */
export function nextOpening({ from, to, timezone }: NonNullable<Policy['window']>, now: Date): Date | undefined {
  const local = DateTime.fromJSDate(now, { zone: timezone });
  const time = local.toFormat('HH:mm', { numberingSystem: 'latn' });
  if (from < to ? time >= from && time < to : time >= from || time < to) return undefined;
  const [hour, minute] = from.split(':').map(Number);
  // A time that a change of the clocks skips becomes the hour after it.
  const on = (day: DateTime): Date => day.set({ hour, minute, second: 0, millisecond: 0 }).toJSDate();
  return on(local) > now ? on(local) : on(local.plus({ days: 1 }));
}
