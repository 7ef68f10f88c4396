import { refuse } from '../errors';
import type { Operator } from '../operators/table';
import type { Value } from '../operators/value';
import { readItem, readList, splitItems } from './quotes';

/** Reads `/pattern/flags`; undefined for any other text. */
export function readSlashedPattern(text: string): Value | undefined {
  const end = text.lastIndexOf('/');
  const flags = text.slice(end + 1);
  if (!text.startsWith('/') || end < 1 || !/^[gims]*$/.test(flags)) return undefined;
  return { text: text.slice(1, end), as: 'pattern', flags };
}

/** The values in an operator's text, as the table shapes them. None if the text is blank. */
export function readOperands(operator: Operator, text: string, isText: boolean): Value[] {
  const { takes } = operator;
  if (takes === 'one' || (takes === 'whole' && isText)) {
    // A form's trailing comma means nothing after a number or date.
    const item = readItem(isText || !text.includes(',') ? text : text.replace(/,\s*$/, ''));
    if (item === undefined) return [];
    if (operator.name !== 'regex') return [item];
    return [readSlashedPattern(item) ?? { text: item, as: 'pattern', flags: '' }];
  }
  const items = readList(text);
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
