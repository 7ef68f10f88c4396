import { refuse } from '../errors';
import type { Value } from '../ir/value';
import type { Operator } from '../operators/table';
import { parseItem, parseList, splitItems } from './quotes';

/** Reads `/pattern/flags`; undefined for any other text. */
export function parseSlashedPattern(text: string): Value | undefined {
  const end = text.lastIndexOf('/');
  const flags = text.slice(end + 1);
  if (!text.startsWith('/') || end < 1 || !/^[gims]*$/.test(flags)) return undefined;
  return { text: text.slice(1, end), as: 'pattern', flags };
}

/** The values in an operator's text, as the table shapes them. None if the text is blank. */
export function parseOperands(operator: Operator, text: string, isText: boolean): Value[] {
  const { takes } = operator;
  if (takes === 'one' || (takes === 'whole' && isText)) {
    // A form's trailing comma means nothing after a number or date.
    const item = parseItem(isText || !text.includes(',') ? text : text.replace(/,\s*$/, ''));
    if (item === undefined) return [];
    if (operator.name !== 'regex') return [item];
    return [parseSlashedPattern(item) ?? { text: item, as: 'pattern', flags: '' }];
  }
  const items = parseList(text);
  if (typeof takes === 'string') return items;
  // Here each item has a place, so a blank one may not be skipped.
  if (
    splitItems(text)
      .slice(0, items.length)
      .some((item) => item.trim() === '')
  ) {
    refuse('invalid_value', `expected ${operator.form ?? 'values'}, but a value is blank`);
  }
  return items;
}
