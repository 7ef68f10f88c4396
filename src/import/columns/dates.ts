/** The dates of a filter, less those that a file cannot mean, with day and month told by the column. */
import { refuse } from '../../errors';
import { castDate } from '../../plan/cast/dates';
import { isRelativeDate } from '../../plan/cast/relative-dates';
import type { Policy } from '../../policy/policy';
import { normalizePunctuation } from '../../util/typography';
import type { Forms, Reader } from './column';
import { Evidence } from './evidence';

type Order = NonNullable<Forms['dateOrder']>;

const YEAR_FIRST = /^\d{4}-\d\d-\d\d(?:T[\d:.]+Z)?$/;
const YEAR_LAST = /^(?:[a-z]+\.?,? ?)?(\d\d?)([/.-])(\d\d?)\2\d{4}(?!\d)/i;
const SHORT_YEAR = /^\d\d?([/. -])(?:\d\d?|[a-z]{3,9})\1\d\d(?![\d:])|^[a-z]{3,9} \d\d?, \d\d$/i;
/** A year, a day with no hyphens and today's epoch milliseconds are dates. No other number is. */
const DIGITS_OF_DATE = /^(?:[12]\d{3}|(?:19|20)\d{6}|\d{13})$/;

const LONGEST = 100;
/** A column repeats its days, and a time zone makes each costly. */
const MOST_REMEMBERED = 4096;

const NAMES = { dmy: 'the day before the month', mdy: 'the month before the day' };
const CURE = 'Import with date_order=dmy or date_order=mdy to say which comes first.';
const REFORMAT = 'Format the column as dates such as 2024-03-01, and save the file again.';

/** Rewrites `1. 3. 2024` and `3 p.m.` as a filter has them. */
const tidy = (text: string) =>
  normalizePunctuation(text.slice(0, LONGEST))
    .trim()
    .replace(/ {2,}/g, ' ')
    .replace(/^(\d\d?)\. (\d\d?)\. /, '$1.$2.')
    .replace(/(?<=\d ?)([ap])\. ?m\.?/i, '$1m')
    .replace(/(?<= \d\d?)(?= ?[ap]m\b)/i, ':00');

/** The one order that a date allows, or `either`. Undefined if the order makes no difference. */
function orderOf(text: string): Order | 'either' | undefined {
  const parts = YEAR_LAST.exec(text);
  if (!parts) return undefined;
  const [first, second] = [Number(parts[1]), Number(parts[3])];
  const [lower, higher] = [Math.min(first, second), Math.max(first, second)];
  if (first === second || lower < 1 || lower > 12 || higher > 31) return undefined;
  return higher <= 12 ? 'either' : first > 12 ? 'dmy' : 'mdy';
}

function checkIsFixedDate(text: string): void {
  if (isRelativeDate(text))
    refuse('invalid_value', 'expected a fixed date such as 2024-03-01, not a relative one');
  if (/^-?\d+(?:[.,]\d+)?$/.test(text) && !DIGITS_OF_DATE.test(text))
    refuse(
      'invalid_value',
      "expected a date, not a number such as a spreadsheet's serial number for one",
      REFORMAT,
    );
  if (SHORT_YEAR.test(text))
    refuse(
      'invalid_value',
      'expected a year of four digits, since two do not tell the century',
      REFORMAT,
    );
}

export function dateReader({ dateOrder }: Forms, { options: { timeZone } }: Policy): Reader {
  const orders = new Evidence<Order>();
  const remembered = new Map<string, string>();

  function survey(text: string, row: number): void {
    const order = YEAR_FIRST.test(text) ? undefined : orderOf(tidy(text));
    if (order && order !== 'either') orders.add(order, text, row);
  }

  function orderFor(text: string): Order {
    const own = orderOf(text);
    const order = dateOrder ?? orders.form;
    if (!own) return order ?? 'dmy';
    if (order && own !== 'either' && own !== order)
      refuse('invalid_value', `expected a date with ${NAMES[order]}`, CURE);
    if (order) return order;
    if (orders.isContradictory)
      refuse(
        'invalid_value',
        `expected one order of day and month in the whole column, which has ${orders.contradiction}`,
        `Write them all alike. ${CURE}`,
      );
    if (own !== 'either') return own;
    return refuse(
      'invalid_value',
      'expected a date with one reading, but its day and month could be either way round',
      CURE,
    );
  }

  function cast(text: string, order?: Order): string {
    try {
      return castDate(text, { timeZone, dateOrder: order }, Date.now).start.toISOString();
    } catch {
      return refuse(
        'invalid_value',
        'expected a date that the calendar has, such as 2024-03-01 or 2024-03-01 14:30',
      );
    }
  }

  function parse(cell: string): string {
    if (YEAR_FIRST.test(cell)) return cast(cell);
    const text = cell.length > LONGEST ? '' : tidy(cell);
    checkIsFixedDate(text);
    return cast(text, orderFor(text));
  }

  function read(text: string): string {
    const date = remembered.get(text) ?? parse(text);
    if (remembered.size < MOST_REMEMBERED) remembered.set(text, date);
    return date;
  }

  return { survey: dateOrder ? undefined : survey, read };
}
