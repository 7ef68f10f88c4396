/** Cells that hold more than one value: JSON as an export writes it, or a list as a person types it. */
import { refuse } from '../../errors';
import { checkLimit, limitMessage, type Limits } from '../../limits';
import { rejoinDates } from '../../plan/cast/written-dates';
import { checkDepth } from '../../plan/write/body';
import { parseJsonText } from '../../plan/write/json-text';
import { type Field, mayHold, NUMERIC_KINDS } from '../../schema/field';
import { isArray, isPlainObject } from '../../util/objects';
import type { Forms, Reader } from './column';
import { isOneNumber } from './numbers';

/** The value of a cell of JSON, under the limits of a body. Undefined if it is not JSON. */
function jsonIn(text: string, limits: Limits): unknown {
  checkLimit(limits, 'bodyBytes', Buffer.byteLength(text));
  let value: unknown;
  try {
    value = parseJsonText(text);
  } catch {
    return undefined;
  }
  try {
    checkDepth(value, limits);
  } catch {
    refuse('limit_exceeded', limitMessage(limits, 'bodyDepth'));
  }
  return value;
}

export const objectReader = (limits: Limits): Reader => ({
  read(text) {
    const value = jsonIn(text, limits);
    if (isPlainObject(value)) return value;
    return refuse(
      'invalid_value',
      'expected an object in JSON, such as {"name":"value"}',
      'Or give each of its values a column, with a dot before its name in the header.',
    );
  },
});

export const jsonListReader = (limits: Limits, example: string): Reader => ({
  read(text) {
    const value = jsonIn(text, limits);
    if (isArray(value)) return value;
    return refuse('invalid_value', `expected a list in JSON, such as ${example}`);
  },
});

/** The first of these that a list has is its separator, so that its items may hold the later ones. */
const SEPARATORS = ['\n', ';', '|'];

/** Reads an array of single values. `item` reads each one of a typed list. */
export function listReader(field: Field, item: Reader, forms: Forms, limits: Limits): Reader {
  const json = jsonListReader(limits, '["a","b"], or values with semicolons between them');
  const holdsNumbers = mayHold(field, NUMERIC_KINDS);

  /** Undefined where a comma may be part of a number. */
  function split(text: string): string[] | undefined {
    const separator = SEPARATORS.find((one) => text.includes(one));
    if (separator) return text.split(separator);
    if (field.kind === 'date') return rejoinDates(text.split(',')) as string[];
    if (!holdsNumbers || !text.includes(',')) return text.split(',');
    if (text.includes(', ')) return text.split(', ');
    if (!isOneNumber(text, forms.decimal)) return text.split(',');
    return forms.decimal === ',' ? [text] : undefined;
  }
  const itemsOf = (text: string) =>
    split(text)
      ?.map((one) => one.trim())
      .filter(Boolean);
  const { survey } = item;

  return {
    survey:
      survey &&
      ((text, row) => {
        if (text[0] === '[' || text.length > limits.bodyBytes) return;
        for (const one of itemsOf(text) ?? []) survey(one, row);
      }),
    read(text) {
      if (text[0] === '[') return json.read(text);
      if (text[0] === '"') return json.read(`[${text}]`);
      checkLimit(limits, 'bodyBytes', Buffer.byteLength(text));
      return (
        itemsOf(text)?.map(item.read) ??
        refuse(
          'invalid_value',
          'expected a list with one reading, but this could be one number or several',
          'Put semicolons between the numbers, or one after a single number.',
        )
      );
    },
  };
}

/** The value of a cell whose path has no type: what an export would have written it for, or else text. */
export function untypedValue(text: string, limits: Limits): unknown {
  if (text[0] === '{' || text[0] === '[') return jsonIn(text, limits) ?? text;
  if (text === 'true' || text === 'false') return text === 'true';
  const number = Number(text);
  return String(number) === text && Math.abs(number) <= Number.MAX_SAFE_INTEGER ? number : text;
}
