import { operatorNamed, refuseOperator, type Operator } from '../../operators/table';
import { endOfQuoted } from '../quotes';

/** An operator, if one was written, and the text after it. */
export interface Link {
  operator: Operator | undefined;
  text: string;
}

const WORD = /^\s*\$?[a-z_]\w*\s*$/i;
const LONGEST_OPERATOR = 40;

/** The index of the bracket that closes a short `{…}` or `<…>` at `start`, or -1. */
function closingBracket(value: string, start: number): number {
  const closer = value[start] === '{' ? '}' : '>';
  const last = Math.min(value.length, start + LONGEST_OPERATOR);
  for (let at = start + 1; at < last; at++) if (value[at] === closer) return at;
  return -1;
}

/**
 * Splits `{gte}30{lt}50` at its operators. A value that does not start with one is all text.
 * `first` is the operator from the parameter's name, if it had one.
 */
export function readChain(value: string, isText: boolean, first?: Operator): Link[] {
  const links: Link[] = [];
  let operator = first;
  let start = 0;
  let atItemStart = true;
  for (let at = 0; at < value.length; at++) {
    const char = value.charAt(at);
    const close = char === '{' || char === '<' ? closingBracket(value, at) : -1;
    if (close > 0) {
      const word = value.slice(at + 1, close);
      const next = operatorNamed(word);
      if (next) {
        if (operator) links.push({ operator, text: value.slice(start, at) });
        operator = next;
        start = close + 1;
        at = close;
        atItemStart = true;
        continue;
      }
      if (char === '{' && (!operator || !isText) && WORD.test(word)) refuseOperator(word);
    }
    if (char <= ' ') continue;
    if (!operator) break;
    if (char === '"' && atItemStart) {
      const end = endOfQuoted(value, at);
      if (end < 0) break;
      at = end - 1;
    }
    atItemStart = char === ',';
  }
  links.push({ operator, text: start === 0 ? value : value.slice(start) });
  return links;
}
