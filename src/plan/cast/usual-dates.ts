import { DAY } from '../../util/time-zone';
import type { Period } from './dates';
import { digitsIn } from './numbers';

const USUAL = /^[1-9]\d{3}-[01]\d-[0-3]\d(?:T(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{3})?Z)?$/;

/** A short cut for what most programs send: a day in UTC, or what `toISOString` writes. */
export function readUsual(text: string, timeZone: string): Period | undefined {
  const isDay = text.length === 10;
  if (!USUAL.test(text) || (isDay && timeZone !== 'UTC')) return undefined;
  const month = digitsIn(text, 5, 7);
  const day = digitsIn(text, 8, 10);
  const midnight = Date.UTC(digitsIn(text, 0, 4), month - 1, day);
  if (month < 1 || month > 12 || day < 1 || (day > 28 && new Date(midnight).getUTCDate() !== day))
    return undefined;
  if (isDay) return { start: new Date(midnight), end: new Date(midnight + DAY) };
  const seconds =
    (digitsIn(text, 11, 13) * 60 + digitsIn(text, 14, 16)) * 60 + digitsIn(text, 17, 19);
  return { start: new Date(midnight + seconds * 1000 + digitsIn(text, 20, text.length - 1)) };
}
