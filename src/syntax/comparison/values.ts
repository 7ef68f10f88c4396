import { refuse } from '../../errors';
import type { Value } from '../../ir/value';
import { refuseByName } from '../build';
import { parseSlashedPattern } from '../operands';

/** A predefined filter or variable, as in `${vip}`. */
export const TEMPLATE = /^\$\{(\w+)\}$/;

const CASTER = /^(string|number|boolean|date|null|regex)\(([^]*)\)$/;

export function parseValue(text: string): Value {
  if (text === 'null') return null;
  if (TEMPLATE.test(text)) refuseByName(text, 'To find that text, write string(...) around it.');
  const [, caster, inner = ''] = (text.endsWith(')') && CASTER.exec(text)) || [];
  if (caster === 'null') return null;
  if (caster === 'regex') return { text: inner, as: 'pattern', flags: '' };
  if (caster) return { text: inner, as: caster as 'string' | 'number' | 'boolean' | 'date' };
  const isQuoted =
    text.length > 1 && `"'`.includes(text.charAt(0)) && text.endsWith(text.charAt(0));
  if (isQuoted) return { text: text.slice(1, -1), as: 'string' };
  return parseSlashedPattern(text) ?? text;
}

/** How an item that may hold commas opens, and how it then closes. */
const WRAPPERS: [RegExp, RegExp][] = [
  [/\//y, /\/[gims]*(?=,|$)/g],
  [/"/y, /"(?=,|$)/g],
  [/'/y, /'(?=,|$)/g],
  [/(?:string|date|regex)\(/y, /\)(?=,|$)/g],
];

/** Splits at the commas outside patterns, quotes and casters. */
export function parseValues(text: string): Value[] {
  if (!text.includes(',')) return [parseValue(text)];
  const items: string[] = [];
  // Searching again for a closer that is not there would take quadratic time.
  const open = new Set(WRAPPERS);
  for (let start = 0; start < text.length;) {
    let end = text.indexOf(',', start);
    for (const wrapper of open) {
      const [opener, closer] = wrapper;
      opener.lastIndex = start;
      if (!opener.test(text)) continue;
      closer.lastIndex = opener.lastIndex;
      if (closer.test(text)) end = closer.lastIndex;
      else open.delete(wrapper);
    }
    if (end < 0) end = text.length;
    if (end > start) items.push(text.slice(start, end));
    start = end + 1;
  }
  if (items.length === 0) refuse('invalid_value', 'expected values between the commas');
  return items.map(parseValue);
}
