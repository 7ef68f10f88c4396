import { operatorNamed, OPERATORS, refuseOperator, type Operator } from '../../operators/table';
import { endOfQuoted } from '../quotes';

/** An operator, if one was written, and the text after it. */
export interface Link {
  operator: Operator | undefined;
  text: string;
}

const WORD = /^\s*\$?[a-z_]\w*\s*$/i;
const LONGEST_OPERATOR = 40;
const LAST_ASCII = 127;
const [SPACE, QUOTE, COMMA, ANGLE, BRACE] = [32, 34, 44, 60, 123];

/** The index of the bracket that closes a short `{…}` or `<…>` at `start`, or -1. */
function closingBracket(value: string, start: number): number {
  // In ASCII, each closes two after it opens.
  const closer = value.charCodeAt(start) + 2;
  const last = Math.min(value.length, start + LONGEST_OPERATOR);
  for (let at = start + 1; at < last; at++) if (value.charCodeAt(at) === closer) return at;
  return -1;
}

const BY_INITIAL = Array.from({ length: 128 }, (_, code) =>
  OPERATORS.filter(({ name }) => name.charCodeAt(0) === code),
);

/** Finds the usual spellings in place, which is quicker than cutting the word out to look it up. */
export function operatorAt(value: string, from: number, to: number): Operator | undefined {
  for (const operator of BY_INITIAL[value.charCodeAt(from) & LAST_ASCII] ?? []) {
    if (operator.name.length === to - from && value.startsWith(operator.name, from))
      return operator;
  }
  return operatorNamed(value.slice(from, to));
}

/**
 * Splits `{gte}30{lt}50` at its operators. A value that does not start with one is all text.
 * `first` is the operator from the parameter's name, if it had one.
 */
export function parseChain(value: string, isText: boolean, first?: Operator): Link[] {
  let links: Link[] | undefined;
  let operator = first;
  let start = 0;
  let atItemStart = true;
  for (let at = 0; at < value.length; at++) {
    const code = value.charCodeAt(at);
    const close = code === BRACE || code === ANGLE ? closingBracket(value, at) : -1;
    if (close > 0) {
      const next = operatorAt(value, at + 1, close);
      if (next) {
        if (operator) (links ??= []).push({ operator, text: value.slice(start, at) });
        operator = next;
        start = close + 1;
        at = close;
        atItemStart = true;
        continue;
      }
      const word = value.slice(at + 1, close);
      if (code === BRACE && (!operator || !isText) && WORD.test(word)) refuseOperator(word);
    }
    if (code <= SPACE || (code > LAST_ASCII && value.charAt(at).trim() === '')) continue;
    if (!operator) break;
    if (code === QUOTE && atItemStart) {
      const end = endOfQuoted(value, at);
      if (end < 0) break;
      at = end - 1;
    }
    atItemStart = code === COMMA;
  }
  const last = { operator, text: start === 0 ? value : value.slice(start) };
  return links ? [...links, last] : [last];
}
