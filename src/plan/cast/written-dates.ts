/** Dates as people, browsers and HTTP write them. Each is rewritten as ISO 8601, which checks it. */

import type { Value } from '../../ir/value';
import { utcDay } from '../../util/time-zone';

const MONTHS = [
  'january',
  'february',
  'march',
  'april',
  'may',
  'june',
  'july',
  'august',
  'september',
  'october',
  'november',
  'december',
];
const WEEKDAYS = ['sunday', 'monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday'];

const namePattern = (names: string[]) =>
  `(?:${names.map((name) => `${name}|${name.slice(0, 3)}`).join('|')}`;
const MONTH = `(?<month>${namePattern(MONTHS)}|sept))\\.?`;
const WEEKDAY = `(?<weekday>${namePattern(WEEKDAYS)}))\\.?`;
const DAY_NUMBER = '(?<day>\\d\\d?)(?:st|nd|rd|th|\\.)?';
const YEAR = '(?<year>\\d{4})';

/** In a URL, the `+` of an offset may arrive as a space. The zone's name in brackets adds nothing. */
const ZONE =
  '(?: ?(?<utc>z|gmt|utc?))?(?:(?: ?(?<sign>[+-])| {1,2})(?<offset>\\d\\d(?::?\\d\\d)?))?(?: \\([^()]*\\))?';
const CLOCK = `(?<hour>\\d\\d?):(?<rest>\\d\\d(?::\\d\\d(?:\\.\\d{1,9})?)?)(?: ?(?<half>[ap])m)?${ZONE}`;

const form = (date: string) =>
  new RegExp(`^(?:${WEEKDAY},? ?)?${date}(?:(?:,? at |, ?|[ t])${CLOCK})?$`, 'i');

const FORMS = [
  form(`${YEAR}(?<mark>[/.-])(?<month>\\d\\d?)\\k<mark>(?<day>\\d\\d?)`),
  form(`${DAY_NUMBER}[ -]${MONTH}(?:[ -]|, ?)${YEAR}`),
  form(`${MONTH} ${DAY_NUMBER}(?: |, ?)${YEAR}`),
  new RegExp(`^${MONTH} ${YEAR}$`, 'i'),
  new RegExp(`^${YEAR}[/-](?<month>\\d\\d?)$`),
];

const BY_ORDER = {
  dmy: form(`(?<day>\\d\\d?)(?<mark>[/.-])(?<month>\\d\\d?)\\k<mark>${YEAR}`),
  mdy: form(`(?<month>\\d\\d?)(?<mark>[/.-])(?<day>\\d\\d?)\\k<mark>${YEAR}`),
};

const numberOf = (word: string, names: string[]) =>
  names.findIndex((name) => name.startsWith(word.toLowerCase()));
const twoDigits = (number: number | string) => String(number).padStart(2, '0');

export function writtenAsIso(text: string, order: 'dmy' | 'mdy' | undefined): string | undefined {
  const forms = order ? [...FORMS, BY_ORDER[order]] : FORMS;
  const parts: Partial<Record<string, string>> | undefined = forms
    .map((one) => one.exec(text)?.groups)
    .find(Boolean);
  if (!parts) return undefined;
  const {
    year = '',
    month = '',
    day,
    weekday,
    hour,
    rest = '',
    half,
    utc,
    sign = '+',
    offset,
  } = parts;
  const monthNumber = Number(month) || numberOf(month, MONTHS) + 1;
  if (day === undefined) return `${year}-${twoDigits(monthNumber)}`;

  const isRightDay =
    !weekday ||
    new Date(utcDay(Number(year), monthNumber - 1, Number(day))).getUTCDay() ===
      numberOf(weekday, WEEKDAYS);
  if (!isRightDay || (half && Number(hour) > 12)) return undefined;
  const date = `${year}-${twoDigits(monthNumber)}-${twoDigits(day)}`;
  if (hour === undefined) return date;
  const hours = half ? (Number(hour) % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : hour;
  return `${date}T${twoDigits(hours)}:${rest}${offset ? sign + offset : utc ? 'Z' : ''}`;
}

const UNFINISHED = new RegExp(
  `(?:^|[ ,])(?:${namePattern(WEEKDAYS)})|${namePattern(MONTHS)}|sept)\\.?(?: \\d\\d?(?:st|nd|rd|th)?)?)$`,
  'i',
);
const IN_ZONE_NAME = /\d \([^()]*$/;
const TIME_ALONE = /^\d\d?:\d\d/;

/** A list is split at commas, and so is `March 1, 2020`. No piece of such a date is a date by itself. */
export function rejoinDates(values: readonly Value[]): Value[] {
  const joined: Value[] = [];
  for (const value of values) {
    const last = joined.at(-1);
    const continues =
      typeof last === 'string' &&
      typeof value === 'string' &&
      last.length < 128 &&
      (UNFINISHED.test(last) || IN_ZONE_NAME.test(last) || TIME_ALONE.test(value.trim()));
    if (continues) joined[joined.length - 1] = `${last}, ${value.trim()}`;
    else joined.push(value);
  }
  return joined;
}
