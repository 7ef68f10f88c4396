import { type Operator, operatorNamed, refuseOperator } from '../../operators/table';
import { endOfQuoted } from '../quotes';

/** An operator, if one was written, and the text after it. */
export interface Link {
  operator: Operator | undefined;
  text: string;
}

const WORD = /^\s*\$?[a-z_]\w*\s*$/i;
const LONGEST_OPERATOR = 40;
const CLOSERS: Record<string, string | undefined> = { '{': '}', '<': '>' };

/** The index of the bracket that closes a short `{…}` or `<…>` at `start`, or -1. */
function closingBracket(value: string, start: number): number {
  const closer = CLOSERS[value.charAt(start)];
  const offset = closer ? value.slice(start, start + LONGEST_OPERATOR).indexOf(closer) : -1;
  return offset < 0 ? -1 : start + offset;
}

/**
 * Splits `{gte}30{lt}50` at its operators. A value that does not start with one is all text.
 * `first` is the operator from the parameter's name, if it had one.
 */
export function parseChain(value: string, isText: boolean, first?: Operator): Link[] {
  const links: Link[] = [];
  let operator = first;
  let start = 0;
  let atItemStart = true;

  for (let at = 0; at < value.length; at++) {
    const character = value.charAt(at);
    const close = closingBracket(value, at);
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
      if (character === '{' && (!operator || !isText) && WORD.test(word)) refuseOperator(word);
    }
    if (character <= ' ' || character.trim() === '') continue;
    if (!operator) break;
    if (character === '"' && atItemStart) {
      const end = endOfQuoted(value, at);
      if (end < 0) break;
      at = end - 1;
    }
    atItemStart = character === ',';
  }
  links.push({ operator, text: value.slice(start) });
  return links;
}
