/** Keeps the numbers of a body exact. */
import { refuse } from '../../errors';

/** Every decimal of this many digits comes back from a double as it was written. */
const SAFE_DIGITS = 15;

function significantDigits(text: string): string {
  const digits = text.replace(/e.*/is, '').replace(/\D/g, '').replace(/^0+/, '');
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  return digits.slice(0, end);
}

/** Whether a double stands for the number in a text. */
export function holdsExactly(number: number, text: string): boolean {
  const digits = significantDigits(text);
  if (!Number.isFinite(number) || digits.length > 100) return false;
  const forms = [String(number), number.toPrecision(digits.length || 1)];
  return forms.some((form) => significantDigits(form) === digits);
}

const isUnsafe = (number: number) => Math.abs(number) > Number.MAX_SAFE_INTEGER;

/** Whether a parser could have made this double of some other number than the client's. */
export const mayBeRounded = (number: number, text = String(number)) =>
  isUnsafe(number) || significantDigits(text).length > SAFE_DIGITS || !holdsExactly(number, text);

/** A number of a JSON text that a double may not hold, with its digits. */
export class LongNumber {
  constructor(readonly text: string) {}

  toJSON(): number | string {
    const number = Number(this.text);
    return holdsExactly(number, this.text) ? number : this.text;
  }
}

export const refuseRounded = () =>
  refuse('invalid_value', 'expected a number that JSON holds exactly, or its digits as text');

/** The double to store for a number of a body. */
export function exactDouble(value: number | LongNumber): number {
  if (typeof value === 'number') return isUnsafe(value) ? refuseRounded() : value;
  const number = value.toJSON();
  return typeof number === 'number'
    ? number
    : refuse('invalid_value', 'expected a number that can be stored exactly');
}

/** What JSON Patch's `inc` leaves in place of a value. The planner adds to the stored one. */
export class Increment {
  constructor(
    readonly base: unknown,
    readonly amounts: readonly (number | LongNumber)[],
  ) {}

  /** Until it is planned, it is known by the value that it started from. */
  toJSON(): unknown {
    return this.base ?? null;
  }
}

/** Past this, two Decimal128 values have no exact sum. */
const MAX_SCALE = 6200;

/** The exact sum of decimal texts, with as many decimals as the longest has. */
export function sumOf(texts: readonly string[]): string {
  const terms = texts.map((text) => {
    const [, whole, fraction = '', exponent = '0'] =
      /^(-?\d{1,40})(?:\.(\d{1,40}))?(?:e([+-]?\d+))?$/i.exec(text) ?? [];
    const scale = fraction.length - Number(exponent);
    if (whole === undefined || Math.abs(scale) > MAX_SCALE)
      refuse('invalid_value', 'expected numbers that can be added exactly');
    return { units: BigInt(whole + fraction), scale };
  });
  const scale = Math.max(0, ...terms.map((term) => term.scale));
  const sum = terms.reduce((all, term) => all + term.units * 10n ** BigInt(scale - term.scale), 0n);
  const digits = String(sum < 0n ? -sum : sum).padStart(scale + 1, '0');
  const point = digits.length - scale;
  return `${sum < 0n ? '-' : ''}${digits.slice(0, point)}${scale > 0 ? '.' : ''}${digits.slice(point)}`;
}

/** The digits of a number, unless a parser may have rounded them. */
export function exactText(value: number | LongNumber): string {
  if (value instanceof LongNumber) return value.text;
  return mayBeRounded(value) ? refuseRounded() : String(value);
}
