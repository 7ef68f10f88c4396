import { quote, refuse } from '../../errors';
import type { ApiQueryOptions } from '../../policy/options';
import { DAY, fromWallClock, utcDay } from '../../util/time-zone';
import { normalizePunctuation } from '../../util/typography';
import { parseRelative } from './relative-dates';
import { writtenAsIso } from './written-dates';

/** An instant, or with `end`, the whole year, month or day from `start` up to it. */
export interface Period {
  start: Date;
  end?: Date;
}

const ISO =
  /^(\d{4}|[+-]\d{6})(?:-(\d\d)(?:-(\d\d)(?:[t ](\d\d)(?::(\d\d)(?::(\d\d)(?:\.(\d{1,9}))?)?)?(?: ?(z)|(?: ?([+-])| {1,2})(\d\d)(?::?(\d\d))?)?)?)?)?$/i;
const EXPECTED =
  'a date such as 2024-03-01 or 2024-03-01T12:00:00Z, epoch milliseconds, now, today or now-7d';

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

/** `2020-Q1`, or an ISO week: the first is the one with 4 January in it. */
function parseWeekOrQuarter(text: string, timeZone: string): Period | undefined {
  const [, digits, quarter, week] = /^(\d{4})[- ]?(?:q([1-4])|w(\d\d?))$/i.exec(text) ?? [];
  if (digits === undefined) return undefined;
  const year = Number(digits);
  const period = (start: number, end: number) => ({
    start: new Date(fromWallClock(start, timeZone)),
    end: new Date(fromWallClock(end, timeZone)),
  });
  if (quarter)
    return period(utcDay(year, Number(quarter) * 3 - 3, 1), utcDay(year, Number(quarter) * 3, 1));
  const fourth = new Date(utcDay(year, 0, 4));
  const monday = fourth.getTime() + ((Number(week) - 1) * 7 - ((fourth.getUTCDay() + 6) % 7)) * DAY;
  return new Date(monday + 3 * DAY).getUTCFullYear() === year
    ? period(monday, monday + 7 * DAY)
    : undefined;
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

export function castDate(
  raw: string,
  { timeZone = 'UTC', dateOrder }: Pick<ApiQueryOptions, 'timeZone' | 'dateOrder'>,
  now: () => number,
): Period {
  const text = normalizePunctuation(raw).trim();
  const period =
    parseIso(text, timeZone) ??
    parseDigits(text, timeZone) ??
    parseRelative(text, timeZone, now()) ??
    parseWeekOrQuarter(text, timeZone) ??
    parseIso(writtenAsIso(text, dateOrder) ?? '', timeZone);
  if (period && !Number.isNaN(period.start.getTime() + (period.end?.getTime() ?? 0))) return period;
  const hint =
    !dateOrder && /^\d\d?[/.-]\d\d?[/.-]\d{2,4}$/.test(text)
      ? 'Day and month are ambiguous in that form; write year-month-day.'
      : /^\d{4}-\d\d-\d\d$/.test(text)
        ? 'The calendar has no such day.'
        : undefined;
  return refuse('invalid_value', `expected ${EXPECTED}, got ${quote(text)}`, hint);
}
