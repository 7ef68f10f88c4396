import { quote, refuse } from '../errors';
import type { SortRequest } from './request';

const DESCENDING = new Map([
  ...['asc', 'ascending', '1', '+1'].map((word) => [word, false] as const),
  ...['desc', 'descending', '-1'].map((word) => [word, true] as const),
]);

const SEPARATOR = /[\s,:]+/;

/** Reads `name`, `-age,name`, `age,desc,name,asc` and `age:desc`. A space may be a lost `+`. */
export function readSort(param: string, text: string): SortRequest[] {
  const keys: SortRequest[] = [];
  let open: SortRequest | undefined;
  for (const word of SEPARATOR.test(text) ? text.split(SEPARATOR) : [text]) {
    if (word === '') continue;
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
