import { anyOf, type Filter, type OneOf, type Pattern, type TextPattern } from '../ir/filter';
import { accentedForms, ligaturesFrom, withoutAccents } from '../util/accents';
import { equivalentSpellings } from '../util/equivalent-text';
import { cached } from '../util/objects';

const MAX_VARIANTS = 16;
const MAX_PATTERNS = 32;
const MAX_PREFIX_LENGTH = 32;
const LAST_CASED = 0x1ffff;

/** The Kelvin sign and the long s. */
const WITH_THIRD_FORM = new Map([
  ['k', ['k', 'K', '\u212a']],
  ['s', ['s', 'S', '\u017f']],
]);

const foldCase = (letter: string) => letter.toUpperCase().toLowerCase();

let families: Map<string, string[]> | undefined;

/** The letters that have case, by their folded form. Made when the first one past ASCII is met. */
function letterFamilies(): Map<string, string[]> {
  if (families) return families;
  families = new Map();
  for (let code = 0; code <= LAST_CASED; code++) {
    const letter = String.fromCodePoint(code);
    if (letter.toLowerCase() === letter.toUpperCase()) continue;
    cached(families, foldCase(letter), () => []).push(letter);
  }
  return families;
}

/** The characters that match this one when case is ignored; undefined if servers may differ. */
function caseForms(character: string): string[] | undefined {
  const [lower, upper] = [character.toLowerCase(), character.toUpperCase()];
  if (lower === upper) return [character];
  if (character < '\x80') return WITH_THIRD_FORM.get(lower) ?? [lower, upper];
  // Versions of Unicode differ on the partners of a letter such as ß, whose other case is two.
  const fold = foldCase(character);
  const isSimple = fold.length === character.length && lower.toUpperCase().length === fold.length;
  return isSimple ? letterFamilies().get(fold) : undefined;
}

/** Each way to write one character: its spellings, in every case. */
function formsOf(spellings: string[]): string[] | undefined {
  const forms = new Set<string>();
  for (const spelling of spellings) {
    const [first = '', ...marks] = spelling;
    const cases = marks.every((mark) => mark.toUpperCase() === mark) ? caseForms(first) : undefined;
    if (!cases) return undefined;
    for (const one of cases) forms.add(one + marks.join(''));
  }
  return [...forms];
}

const extended = (prefixes: string[], forms: string[]) =>
  prefixes.flatMap((prefix) => forms.map((form) => prefix + form));

/** A match starts with one of `exact`, or with one of `open` and then a character past ASCII. */
interface Prefixes {
  exact: string[];
  open: string[];
}

function casePrefixes(text: string): Prefixes {
  let exact = [''];
  for (const spellings of equivalentSpellings(text)) {
    const forms = formsOf(spellings);
    const isFull = (exact[0] ?? '').length >= MAX_PREFIX_LENGTH;
    if (!forms || isFull || exact.length * forms.length > MAX_VARIANTS) break;
    exact = extended(exact, forms);
  }
  return { exact, open: [] };
}

/** Only the first letter's accented forms are listed. After it, one range stands for them all. */
function accentPrefixes(text: string): Prefixes {
  const [first = '', ...rest] = withoutAccents(text);
  const accented = [...accentedForms(first), ...ligaturesFrom(first)];
  if (accented.length === 0) return casePrefixes(first);
  let plain = caseForms(first) ?? [''];
  // The Kelvin sign's other cases are plain letters, which would bring in every word with that initial.
  const initials = accented
    .flatMap((form) => caseForms(form) ?? form)
    .filter((form) => !plain.includes(form));
  const open: string[] = [];
  for (const letter of rest) {
    if (!/[a-z\d]/i.test(letter) || plain.length * 2 > MAX_VARIANTS) break;
    open.push(...plain);
    plain = extended(plain, [...new Set([letter.toLowerCase(), letter.toUpperCase()])]);
  }
  return { exact: [...initials, ...plain], open };
}

const isLoosePrefix = (pattern: Pattern): pattern is TextPattern =>
  'text' in pattern && pattern.atStart && pattern.ignoreCase;

/** Whether `caseVariants` has something to offer. */
export const wantsVariants = ({ at, patterns }: OneOf) =>
  at.indexed &&
  patterns.length > 0 &&
  patterns.length <= MAX_PATTERNS &&
  patterns.every(isLoosePrefix);

/**
 * An index cannot narrow `/^kale/i`, but can each of `/^kal/`, `/^Kal/` and so on. Every match of
 * the test is a match of these, so requiring both changes no result.
 */
export function caseVariants(test: OneOf): Filter | undefined {
  if (!wantsVariants(test)) return undefined;
  const all = test.patterns
    .filter(isLoosePrefix)
    .map(({ text, ignoreAccents }) => (ignoreAccents ? accentPrefixes : casePrefixes)(text));
  const exact = new Set(all.flatMap((one) => one.exact));
  if (exact.has('')) return undefined;
  const patterns = [...exact].map((text) => ({
    text,
    atStart: true,
    atEnd: false,
    ignoreCase: false,
  }));
  const ranges = [...new Set(all.flatMap((one) => one.open))].map((prefix): Filter => ({
    type: 'range',
    at: test.at,
    mergeable: false,
    bounds: [
      { comparison: 'gte', value: `${prefix}\x80` },
      { comparison: 'lt', value: `${prefix}\uffff` },
    ],
  }));
  return anyOf([{ ...test, patterns }, ...ranges]);
}
