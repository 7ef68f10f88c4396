import { quote, refuse } from '../errors';
import type { SortModifier, SortRequest } from './ast';

const DESCENDING = new Map([
  ...['asc', 'ascending', '1', '+1'].map((word) => [word, false] as const),
  ...['desc', 'descending', '-1'].map((word) => [word, true] as const),
]);

const DASHES = '\u2013\u2212';
const WORD = /(:?)\s*([^\s,:]+)/g;
const MODIFIERS: SortModifier[] = ['nullsfirst', 'nullslast', 'declared'];

/** Reads `name`, `-age,name`, `age,desc,name,asc` and `age:desc`. A space may be a lost `+`. */
export function parseSort(param: string, text: string): SortRequest[] {
  const keys: SortRequest[] = [];
  let open: SortRequest | undefined;
  for (const [, colon, typed = ''] of text.replace(/\s+/g, ' ').matchAll(WORD)) {
    const last = keys.at(-1);
    const modifier = colon && MODIFIERS.find((one) => one === typed.toLowerCase());
    if (last && modifier) {
      (last.modifiers ??= []).push(modifier);
      continue;
    }
    // A phone or a word processor makes a dash of the minus sign.
    const word = DASHES.includes(typed.charAt(0) || ' ') ? `-${typed.slice(1)}` : typed;

    const descending = open && DESCENDING.get(word.toLowerCase());
    if (open && descending !== undefined) {
      if (open.descending && !descending) {
        refuse('invalid_value', `expected one direction for ${quote(open.path)}, got both`);
      }
      open.descending = descending;
      open = undefined;
    } else {
      const isSigned = word.startsWith('-') || word.startsWith('+');
      open = { param, path: isSigned ? word.slice(1) : word, descending: word.startsWith('-') };
      keys.push(open);
    }
  }
  return keys;
}
