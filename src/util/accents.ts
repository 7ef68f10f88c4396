/** Which letters are the same but for an accent. It is worked out from the runtime's Unicode data. */

import { cached } from './objects';

export const ACCENT_MARKS = '\u0300-\u036f';
const MARKS = new RegExp(`[${ACCENT_MARKS}]`, 'g');

/** Latin, Greek and Cyrillic end here. */
const LAST_LETTER = 0x212b;

interface Tables {
  /** For a letter with an accent or a stroke, or a ligature: the plain lower-case letters that it stands for. */
  baseOf: Map<string, string>;
  variantsOf: Map<string, string[]>;
}

/** `ø` and `ß` have no decomposition, but the root collation sorts them as `o` and `ss`. */
function collatedBases(): (letter: string) => string | undefined {
  const { compare } = new Intl.Collator('en', { sensitivity: 'base' });
  const letters = Array.from({ length: 26 }, (_, at) => String.fromCharCode(0x61 + at));
  return (letter) => {
    const first = letters.findLast((one) => compare(one, letter) <= 0) ?? '';
    return [first, ...letters.map((second) => first + second)].find(
      (base) => base && compare(base, letter) === 0,
    );
  };
}

function buildTables(): Tables {
  const tables: Tables = { baseOf: new Map(), variantsOf: new Map() };
  const collatedBase = collatedBases();
  for (let code = 0xc0; code <= LAST_LETTER; code++) {
    const letter = String.fromCharCode(code);
    if (!/[\p{Lu}\p{Ll}\p{Lt}]/u.test(letter)) continue;
    const bare = letter.normalize('NFD').replace(MARKS, '');
    // By way of upper case, the dotless ı becomes i.
    const lower = bare.toUpperCase().length === 1 ? bare.toUpperCase().toLowerCase() : bare;
    const base = lower > '\x7f' && /\p{Script=Latin}/u.test(lower) ? collatedBase(lower) : lower;
    if (base === undefined || base === letter || (base > '\x7f' && bare === letter)) continue;
    tables.baseOf.set(letter, base);
    cached(tables.variantsOf, base, () => []).push(letter);
  }
  return tables;
}

let built: Tables | undefined;
const tables = () => (built ??= buildTables());

/** Text without its accents. */
export const withoutAccents = (text: string) =>
  text
    .normalize('NFC')
    .replace(/[^]/gu, (letter) => tables().baseOf.get(letter) ?? letter)
    .replace(MARKS, '');

/** The accented letters, in both cases, that stand for one plain letter or for a pair. */
export const accentedForms = (base: string): readonly string[] =>
  tables().variantsOf.get(base.toLowerCase()) ?? [];

/** The ligatures whose first half is this letter. */
export const ligaturesFrom = (letter: string): string[] =>
  [...tables().variantsOf].flatMap(([base, forms]) =>
    base.length > 1 && base[0] === letter.toLowerCase() ? forms : [],
  );
