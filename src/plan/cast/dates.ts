import { quote, refuse } from '../../errors';
import { DAY, fromWallClock, toWallClock } from '../../util/time-zone';
import { normalizePunctuation } from '../../util/typography';

/** An instant, or with `end`, the whole year, month or day from `start` up to it. */
export interface Period {
  start: Date;
  end?: Date;
}

const ISO =
  /^(\d{4}|[+-]\d{6})(?:-(\d\d)(?:-(\d\d)(?:[t ](\d\d)(?::(\d\d)(?::(\d\d)(?:\.(\d{1,9}))?)?)?(?: ?(z)|(?: ?([+-])| {1,2})(\d\d)(?::?(\d\d))?)?)?)?)?$/i;
const RELATIVE =
  /^(now|today|startof(?:day|week|month|quarter|year))(?:\s{0,8}([+ -])\s{0,8}(\d{1,7})\s*([mhdwy]))?$/i;
const EXPECTED =
  'a date such as 2024-03-01 or 2024-03-01T12:00:00Z, epoch milliseconds, now, today or now-7d';

/** `Date.UTC` would put the years 0 to 99 in the twentieth century. */
const utcDay = (year: number, month: number, day: number) =>
  new Date(0).setUTCFullYear(year, month, day);

function parseIso(text: string, timeZone: string): Period | undefined {
  const [, year, month, day, hour, minute = '0', second = '0', fraction = '', ...zone] =
    ISO.exec(text) ?? [];
  if (year === undefined) return undefined;
  const [y, m, d] = [Number(year), Number(month ?? 1) - 1, Number(day ?? 1)];
  const midnight = utcDay(y, m, d);
  const inZone = (wall: number) => new Date(fromWallClock(wall, timeZone));
  if (new Date(midnight).getUTCMonth() !== m) return undefined;
  if (hour === undefined) {
    const end = day ? midnight + DAY : month ? utcDay(y, m + 1, 1) : utcDay(y + 1, 0, 1);
    return { start: inZone(midnight), end: inZone(end) };
  }

  const [zulu, sign, offsetHours, offsetMinutes = '0'] = zone;
  if (Number(hour) > 23 || Number(minute) > 59 || Number(second) > 59) return undefined;
  if (Number(offsetHours) > 23 || Number(offsetMinutes) > 59) return undefined;
  const seconds = (Number(hour) * 60 + Number(minute)) * 60 + Number(second);
  const wall = midnight + seconds * 1000 + Number(fraction.padEnd(3, '0').slice(0, 3));
  if (!zulu && !offsetHours) return { start: inZone(wall) };
  const offset = (Number(offsetHours ?? 0) * 60 + Number(offsetMinutes)) * 60_000;
  return { start: new Date(sign === '-' ? wall + offset : wall - offset) };
}

function startOf(anchor: string, wall: Date): number {
  const [year, month, day] = [wall.getUTCFullYear(), wall.getUTCMonth(), wall.getUTCDate()];
  switch (anchor) {
    case 'now':
      return wall.getTime();
    case 'startofweek':
      return utcDay(year, month, day - ((wall.getUTCDay() + 6) % 7));
    case 'startofmonth':
      return utcDay(year, month, 1);
    case 'startofquarter':
      return utcDay(year, month - (month % 3), 1);
    case 'startofyear':
      return utcDay(year, 0, 1);
    default:
      return utcDay(year, month, day);
  }
}

/** A month before 31 March is the last day of February. */
function addMonths(wall: number, months: number): number {
  const date = new Date(wall);
  const [year, month] = [date.getUTCFullYear(), date.getUTCMonth() + months];
  const lastDay = new Date(utcDay(year, month + 1, 0)).getUTCDate();
  return date.setUTCFullYear(year, month, Math.min(date.getUTCDate(), lastDay));
}

function parseRelative(text: string, timeZone: string, now: number): Period | undefined {
  const [, word, sign, count = '0', letter = 'h'] = RELATIVE.exec(text) ?? [];
  if (word === undefined) return undefined;
  const anchor = word.toLowerCase();
  const unit = letter === 'M' ? 'M' : letter.toLowerCase();
  const amount = sign === '-' ? -Number(count) : Number(count);
  const base = startOf(anchor, new Date(toWallClock(now, timeZone)));
  const inZone = (wall: number) => new Date(fromWallClock(wall, timeZone));

  if (unit === 'm' || unit === 'h') {
    if (anchor === 'today' && !sign) return { start: inZone(base), end: inZone(base + DAY) };
    const instant = anchor === 'now' ? now : inZone(base).getTime();
    return { start: new Date(instant + amount * (unit === 'm' ? 60_000 : 3_600_000)) };
  }
  // Days and longer follow the calendar, so they keep the time of day across a clock change.
  const wall =
    unit === 'M' || unit === 'y'
      ? addMonths(base, unit === 'y' ? amount * 12 : amount)
      : base + amount * (unit === 'w' ? 7 * DAY : DAY);
  return { start: inZone(wall), end: anchor === 'today' ? inZone(wall + DAY) : undefined };
}

function parseDigits(text: string, timeZone: string): Period | undefined {
  if (!/^-?\d{1,16}$/.test(text)) return undefined;
  if (/^(?:19|20)\d{6}$/.test(text)) {
    return parseIso(`${text.slice(0, 4)}-${text.slice(4, 6)}-${text.slice(6)}`, timeZone);
  }
  if (/^(?:(?:19|20)\d\d[01]\d|[0-3]\d[0-3]\d(?:19|20)\d\d)$/.test(text)) {
    refuse(
      'invalid_value',
      `expected year-month-day, but ${text} looks like a date with no hyphens`,
    );
  }
  if (/^\d{10}$/.test(text)) {
    const message = `expected epoch milliseconds, but ${text} looks like seconds`;
    refuse('invalid_value', message, `Did you mean ${text}000?`);
  }
  return { start: new Date(Number(text)) };
}

export function castDate(raw: string, timeZone: string, now: () => number): Period {
  const text = normalizePunctuation(raw).trim();
  const period =
    parseIso(text, timeZone) ?? parseDigits(text, timeZone) ?? parseRelative(text, timeZone, now());
  if (period && !Number.isNaN(period.start.getTime() + (period.end?.getTime() ?? 0))) return period;
  const hint = /^\d\d?[/.-]\d\d?[/.-]\d{2,4}$/.test(text)
    ? 'Day and month are ambiguous in that form; write year-month-day.'
    : /^\d{4}-\d\d-\d\d$/.test(text)
      ? 'The calendar has no such day.'
      : undefined;
  return refuse('invalid_value', `expected ${EXPECTED}, got ${quote(text)}`, hint);
}
