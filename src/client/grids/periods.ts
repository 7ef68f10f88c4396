// A grid's days are those of the user's time zone, which the server does not know. So they are
// sent as instants.
import type { Where } from '../where';

/** From `start`, up to but without `end`. */
export interface Period {
  start: Date;
  end: Date;
}

/** The first instant of a local day. `month` is from 0; it and `day` may overflow, as for Date. */
export function startOfDay(year: number, month: number, day: number): Date {
  // The constructor would take the years 0 to 99 for 1900 to 1999.
  const date = new Date(2000, 0, 1, 12);
  date.setFullYear(year, month, day);
  date.setHours(0, 0, 0, 0);
  return date;
}

/** A local day, which has 23 or 25 hours when the clocks change. */
export const localDay = (year: number, month: number, day: number): Period => ({
  start: startOfDay(year, month, day),
  end: startOfDay(year, month, day + 1),
});

/** The period that begins at `start` and lasts so long. */
export const lasting = (start: Date, milliseconds: number): Period => ({
  start,
  end: new Date(start.getTime() + milliseconds),
});

export type Comparison = 'eq' | 'lt' | 'lte' | 'gt' | 'gte';

/** Compares a date with a whole period: `eq` is within it, `gt` after its end. Null meets none. */
export function comparePeriod(path: string, comparison: Comparison, { start, end }: Period): Where {
  const bounds = {
    eq: { gte: start, lt: end },
    lt: { lt: start },
    lte: { lt: end },
    gt: { gte: end },
    gte: { gte: start },
  };
  return { [path]: bounds[comparison] };
}
