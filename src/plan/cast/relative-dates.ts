import { DAY, fromWallClock, toWallClock, utcDay } from '../../util/time-zone';
import type { Period } from './dates';

const RELATIVE =
  /^(?:(now|today|yesterday|tomorrow)|(start|end)of(day|week|month|quarter|year))(?:\s{0,8}([+ -])\s{0,8}(\d{1,7})\s*([mhdwy]))?$/i;

const DAYS_AWAY: Record<string, number | undefined> = { yesterday: -1, today: 0, tomorrow: 1 };

export const isRelativeDate = (text: string) =>
  /^(?:now|today|yesterday|tomorrow|startof|endof)/i.test(text.trim());

/** The start of the period that holds a wall-clock time, or of the period after it. */
function startOf(period: string, instant: number, after: 0 | 1 = 0): number {
  const wall = new Date(instant);
  const [year, month, day] = [wall.getUTCFullYear(), wall.getUTCMonth(), wall.getUTCDate()];
  switch (period) {
    case 'week':
      return utcDay(year, month, day - ((wall.getUTCDay() + 6) % 7) + 7 * after);
    case 'month':
      return utcDay(year, month + after, 1);
    case 'quarter':
      return utcDay(year, month - (month % 3) + 3 * after, 1);
    case 'year':
      return utcDay(year + after, 0, 1);
    default:
      return utcDay(year, month, day + after);
  }
}

/** A month before 31 March is the last day of February. */
function addMonths(wall: number, months: number): number {
  const date = new Date(wall);
  const [year, month] = [date.getUTCFullYear(), date.getUTCMonth() + months];
  const lastDay = new Date(utcDay(year, month + 1, 0)).getUTCDate();
  return date.setUTCFullYear(year, month, Math.min(date.getUTCDate(), lastDay));
}

/** Reads `now`, `yesterday`, `startOfMonth-1y`, `endOfWeek` and the like. */
export function parseRelative(text: string, timeZone: string, now: number): Period | undefined {
  const [match, word = '', edge = '', period = 'day', sign, count = '0', letter = 'h'] =
    RELATIVE.exec(text) ?? [];
  if (match === undefined) return undefined;
  const isNow = word.toLowerCase() === 'now';
  const isEnd = edge.toLowerCase() === 'end';
  const daysAway = DAYS_AWAY[word.toLowerCase()];
  const unit = letter === 'M' ? 'M' : letter.toLowerCase();
  const amount = sign === '-' ? -Number(count) : Number(count);
  const isCalendar = unit !== 'm' && unit !== 'h';

  // Days and longer follow the calendar, so they keep the time of day across a clock change.
  const moved = (wall: number) => {
    if (unit === 'M' || unit === 'y') return addMonths(wall, unit === 'y' ? amount * 12 : amount);
    return isCalendar ? wall + amount * (unit === 'w' ? 7 * DAY : DAY) : wall;
  };
  const clock = toWallClock(now, timeZone);
  // An end is the instant before the next start. For a day or a week, months count from its own last day.
  const isShort = isEnd && /^(?:day|week)$/i.test(period);
  const anchor = isNow
    ? clock
    : startOf(period.toLowerCase(), clock, isEnd ? 1 : 0) + (daysAway ?? 0) * DAY;
  const wall = isShort ? moved(anchor - DAY) + DAY : moved(anchor);

  const instant = isNow && !isCalendar ? now : fromWallClock(wall, timeZone) - Number(isEnd);
  const start = new Date(instant + (isCalendar ? 0 : amount * (unit === 'm' ? 60_000 : 3_600_000)));
  const isWholeDay = daysAway !== undefined && (isCalendar || !sign);
  return isWholeDay ? { start, end: new Date(fromWallClock(wall + DAY, timeZone)) } : { start };
}
