import { cached } from '../util/objects';
import type { OneOf, Pattern, TextPattern } from '../ir/filter';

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

function casePrefixes({ text }: TextPattern): string[] {
  let prefixes = [''];
  for (const character of text) {
    const forms = caseForms(character);
    const isFull = (prefixes[0] ?? '').length >= MAX_PREFIX_LENGTH;
    if (!forms || isFull || prefixes.length * forms.length > MAX_VARIANTS) break;
    const longer: string[] = [];
    for (const prefix of prefixes) for (const form of forms) longer.push(prefix + form);
    prefixes = longer;
  }
  return prefixes;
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
export function caseVariants(test: OneOf): OneOf | undefined {
  if (!wantsVariants(test)) return undefined;
  const prefixes = new Set(test.patterns.filter(isLoosePrefix).flatMap(casePrefixes));
  if (prefixes.has('')) return undefined;
  const patterns = [...prefixes].map((text) => ({
    text,
    atStart: true,
    atEnd: false,
    ignoreCase: false,
  }));
  return { ...test, patterns };
}
