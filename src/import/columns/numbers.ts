/** Numbers as spreadsheets show them, in any country. */
import { refuse } from '../../errors';
import { castScalar } from '../../plan/cast/scalars';
import { holdsExactly } from '../../plan/write/numbers';
import type { Policy } from '../../policy/policy';
import type { Kind } from '../../schema/field';
import { normalizePunctuation } from '../../util/typography';
import type { Forms, Reader } from './column';
import { Evidence } from './evidence';

type Mark = NonNullable<Forms['decimal']>;

const WHOLE = /^-?\d{1,15}$/;
const WITH_POINT = /^-?\d{1,15}(?:\.\d{1,15})?$/;
/** No type holds more digits than fit in this. */
const LONGEST = 400;

/** Thousands come in threes, or as in India, in twos before the last three. */
const formWith = (mark: Mark, groups: string) =>
  new RegExp(
    `^(?=[${mark}]?\\d)(\\d*|[1-9]\\d{0,2}([${groups}])\\d{3}(?:\\2\\d{3})*|[1-9]\\d?(?:,\\d\\d)+,\\d{3})` +
      `(?:[${mark}](\\d*))?(e[+-]?\\d+)?$`,
    'i',
  );
const FORMS = { '.': formWith('.', ", '’"), ',': formWith(',', ". '’") };

/** The digits as JSON writes them, if they are a number with this decimal mark. */
function plainDigits(digits: string, mark: Mark): string | undefined {
  const [, whole, , fraction, exponent = ''] = FORMS[mark].exec(digits) ?? [];
  if (whole === undefined || whole.includes(mark)) return undefined;
  return (whole.replace(/\D/g, '') || '0') + (fraction ? `.${fraction}` : '') + exponent;
}

/** A cent sign changes the scale, and so is none of these. */
const CURRENCY = `[A-Z]{0,2}(?!¢)\\p{Sc}|kr\\.?|zł|Kč|Ft|Fr\\.|Rs\\.?|${Intl.supportedValuesOf('currency').join('|')}`;
const CURRENCY_BEFORE = new RegExp(`^([-+(]?) ?(${CURRENCY}) *`, 'u');
const CURRENCY_AFTER = new RegExp(` ?(${CURRENCY})(\\)?)$`, 'u');

/** Digits and signs as East Asian keyboards type them. */
const FULL_WIDTH = /[\uff01-\uff5e]/g;

interface Amount {
  sign: string;
  digits: string;
  currency?: string | undefined;
}

/** Takes the sign and the currency off a number. */
function amountOf(cell: string): Amount {
  if (cell.length > LONGEST) return { sign: '', digits: '' };
  if (/^[\d.,]+$/.test(cell)) return { sign: '', digits: cell };
  let text = normalizePunctuation(cell.replace(FULL_WIDTH, (one) => one.normalize('NFKC'))).trim();
  let currency: string | undefined;
  if (/[^-\d., ]/.test(text)) {
    const before = CURRENCY_BEFORE.exec(text);
    currency = before?.[2] ?? CURRENCY_AFTER.exec(text)?.[1];
    text = before ? text.replace(CURRENCY_BEFORE, '$1') : text.replace(CURRENCY_AFTER, '$2');
  }
  const negative = /^-(.*)$|^\((.*)\)$|^(.*\d)-$/.exec(text);
  const digits = negative ? (negative[1] ?? negative[2] ?? negative[3]) : text.replace(/^\+/, '');
  return { sign: negative ? '-' : '', digits: digits?.trim() ?? '', currency };
}

/** Whether a text can be read as a single number. */
export function isOneNumber(text: string, decimal: Mark | undefined): boolean {
  const { digits } = amountOf(text);
  return (decimal ? [decimal] : (['.', ','] as const)).some((mark) => plainDigits(digits, mark));
}

const NAMES = { '.': 'point', ',': 'comma' };
const CURE = 'Import with decimal=point or decimal=comma to say which mark the decimals follow.';

const EXPECTED: Partial<Record<Kind, string>> = {
  int32: 'expected a whole number from -2147483648 to 2147483647',
  bigint: 'expected a whole number from -9223372036854775808 to 9223372036854775807',
  decimal: 'expected a number of at most 34 digits',
};

export function numberReader(kind: Kind, { decimal }: Forms, { view }: Policy): Reader {
  const marks = new Evidence<Mark>();
  const currencies = new Evidence<string>();

  /** Most cells are already as JSON writes a number. */
  const isPlain = (text: string) =>
    ((decimal ?? marks.form) === '.' ? WITH_POINT : WHOLE).test(text);

  function survey(text: string, row: number): void {
    if (isPlain(text)) return;
    const { digits, currency } = amountOf(text);
    if (currency && /^[\d.,]/.test(digits)) currencies.add(currency, text, row);
    if (decimal) return;
    // Once the form is known, only a cell that does not fit it says anything new.
    if (marks.form && plainDigits(digits, marks.form)) return;
    const [byPoint, byComma] = [plainDigits(digits, '.'), plainDigits(digits, ',')];
    if (!byPoint !== !byComma) marks.add(byPoint ? '.' : ',', text, row);
  }

  function withoutForm(digits: string): string | undefined {
    const [byPoint, byComma] = [plainDigits(digits, '.'), plainDigits(digits, ',')];
    if (byPoint === byComma) return byPoint;
    if (marks.isContradictory)
      refuse(
        'invalid_value',
        `expected one decimal mark in the whole column, which has ${marks.contradiction}`,
        `Write them all alike. ${CURE}`,
      );
    if (!byPoint || !byComma) return byPoint ?? byComma;
    const message = `expected a number with one reading, but this could be ${byPoint} or ${byComma}`;
    return refuse('invalid_value', message, CURE);
  }

  function refuseUnread(text: string, mark: Mark | undefined): never {
    if (/\d\s?%$/.test(text))
      refuse(
        'invalid_value',
        'expected a number with no percent sign, since 15% could be stored as 15 or as 0.15',
        'Format the column as plain numbers.',
      );
    const isOtherForm = mark && isOneNumber(text, undefined);
    return refuse(
      'invalid_value',
      isOtherForm ? `expected a number with a decimal ${NAMES[mark]}` : 'expected a number',
    );
  }

  /** Text keeps the digits that a double would lose, and the last zero of a Decimal128's 19.90. */
  function valueOf(plain: string): number | string {
    const isShort = plain.length <= 15 && !/e/i.test(plain);
    if (isShort && kind === 'number') return Number(plain);
    if (isShort && kind === 'decimal') return plain;
    try {
      const cast = castScalar(kind, plain, true, view.model.base);
      if (kind === 'int32') return cast as number;
      if (kind === 'bigint') return String(cast);
      if (kind === 'decimal' || holdsExactly(cast as number, plain)) return plain;
    } catch {
      // Refused below, in words for the file's owner.
    }
    const expected = EXPECTED[kind] ?? 'expected a number with few enough digits to store exactly';
    return refuse('invalid_value', expected);
  }

  function read(text: string): number | string {
    if (isPlain(text)) return valueOf(text);
    const { sign, digits, currency } = amountOf(text);
    const mark = decimal ?? marks.form;
    const plain = mark ? plainDigits(digits, mark) : withoutForm(digits);
    if (plain === undefined) refuseUnread(text, mark);
    if (currency && currencies.isContradictory)
      refuse(
        'invalid_value',
        `expected one currency in the whole column, which has ${currencies.contradiction}`,
      );
    return valueOf(sign + plain);
  }

  return { survey, read };
}
