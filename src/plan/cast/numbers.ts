import { quote, refuse } from '../../errors';
import { normalizePunctuation } from '../../util/typography';

const DECIMAL = /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i;
const INT64_MAX = 2n ** 63n - 1n;

/** A number as `digits × 10^exponent`, with no zero at either end of the digits. */
interface Decimal {
  sign: string;
  digits: string;
  exponent: number;
}

/** Puts back the `+` of `1e+3`, which a URL delivers as a space. */
const numberText = (text: string) =>
  normalizePunctuation(text)
    .trim()
    .replace(/e (?=\d)/i, 'e+');

function parseDecimal(text: string): Decimal | undefined {
  const [, sign = '', whole = '', fraction = '', exponent = '0'] =
    DECIMAL.exec(numberText(text)) ?? [];
  const all = whole + fraction;
  if (all === '') return undefined;
  let end = all.length;
  while (all[end - 1] === '0') end--;
  const digits = all.slice(0, end).replace(/^0+/, '');
  return { sign, digits, exponent: digits ? Number(exponent) + whole.length - end : 0 };
}

export const isNumberText = (text: string) => parseDecimal(text) !== undefined;

function requireDecimal(text: string, expected: string): Decimal {
  const hint = /\d[,'’\s_]\d/.test(text)
    ? 'Write one number, with a point for the decimals and no separator for thousands, as in 1234.5.'
    : undefined;
  return (
    parseDecimal(text) ?? refuse('invalid_value', `expected ${expected}, got ${quote(text)}`, hint)
  );
}

const toBigInt = ({ sign, digits, exponent }: Decimal) =>
  BigInt(`${sign}0${digits}`) * 10n ** BigInt(exponent);

/** Whether a double keeps the number's digits, where it is too large or small to be sure of that. */
function isExact(number: number, decimal: Decimal): boolean {
  if (number === 0) return decimal.digits === '';
  if (!Number.isFinite(number)) return false;
  return (
    Math.abs(number) <= Number.MAX_SAFE_INTEGER ||
    parseDecimal(String(number))?.digits === decimal.digits ||
    (decimal.exponent >= 0 && BigInt(number) === toBigInt(decimal))
  );
}

export function castNumber(text: string): number {
  const isPlain = DECIMAL.test(text);
  const number = Number(isPlain ? text : numberText(text));
  const isOrdinary = isPlain && number !== 0 && Math.abs(number) <= Number.MAX_SAFE_INTEGER;
  if (isOrdinary || isExact(number, requireDecimal(text, 'a number'))) return number;
  return refuse(
    'invalid_value',
    `expected a number that can be stored exactly, got ${quote(text)}`,
  );
}

export function castBigInt(text: string, min = -INT64_MAX - 1n, max = INT64_MAX): bigint {
  const expected = `a whole number from ${String(min)} to ${String(max)}`;
  const decimal = requireDecimal(text, expected);
  const isWhole = decimal.exponent >= 0 && decimal.digits.length + decimal.exponent <= 20;
  const value = isWhole ? toBigInt(decimal) : undefined;
  if (value !== undefined && value >= min && value <= max) return value;
  return refuse('invalid_value', `expected ${expected}, got ${quote(text)}`);
}

export function castInteger(text: string, min = -(2 ** 31), max = 2 ** 31 - 1): number {
  return Number(castBigInt(text, BigInt(min), BigInt(max)));
}

export function castDecimal128<T>(text: string, Decimal128: { fromString(text: string): T }): T {
  const { sign, digits, exponent } = requireDecimal(text, 'a number');
  try {
    if (digits.length <= 34 && exponent >= -6176 && exponent + digits.length <= 6145) {
      return Decimal128.fromString(`${sign}${digits || '0'}E${String(exponent)}`);
    }
  } catch {
    // Refused below, like any other number that does not fit.
  }
  return refuse('invalid_value', `expected a number of at most 34 digits, got ${quote(text)}`);
}
