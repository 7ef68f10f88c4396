/** Patterns for text that looks the same, however a keyboard or a system spells it. */

import { ACCENT_MARKS, accentedForms, ligaturesFrom, withoutAccents } from './accents';
import { escapeRegExp } from './regexp';

const LOOK_ALIKES = ["'\u2019\u2018\u02bc", '"\u201c\u201d\u201e', ' \u00a0\u202f'].map((set) =>
  Array.from(set),
);

/** Past this many characters with several spellings, the server may not compile the pattern. */
const MAX_ALTERNATIVES = 300;

/** Some builds of the server take a pattern of 16 KB at most. */
export const MAX_PATTERN_BYTES = 15_000;

const CHARACTER = /\P{M}[\p{M}\u1160-\u11ff]*|\p{M}+/gu;

/** Most of ASCII has one spelling, so a long text need not be taken apart. */
const PLAIN_RUN_OR_CHARACTER = new RegExp(
  `[!#-&(-~]+(?![\\p{M}\\u1160-\\u11ff])|${CHARACTER.source}`,
  'gu',
);

/** For each piece of a text, the strings that are the same. */
const spellingsOf = (text: string, piece = CHARACTER): string[][] =>
  (text.match(piece) ?? []).map(
    (character) =>
      LOOK_ALIKES.find((set) => set.includes(character)) ?? [
        ...new Set([character, character.normalize('NFC'), character.normalize('NFD')]),
      ],
  );

function oneOf(spellings: readonly string[]): string {
  if (spellings.length === 1) return escapeRegExp(spellings.join());
  return spellings.every(({ length }) => length === 1)
    ? `[${spellings.join('')}]`
    : `(?:${spellings.map(escapeRegExp).join('|')})`;
}

/** The spellings to match. A text too long for them is matched as it was typed. */
export function equivalentSpellings(text: string, piece = CHARACTER): string[][] {
  const spellings = spellingsOf(text, piece);
  const fits = spellings.filter(({ length }) => length > 1).length <= MAX_ALTERNATIVES;
  return fits ? spellings : Array.from(text, (character) => [character]);
}

/** The `i` flag finds the other case of most forms, which halves each class. */
const needsListing = (form: string) =>
  form === form.toLowerCase() || form.toLowerCase().toUpperCase() !== form;

function letterSource(letter: string, ligatures: readonly string[] = []): string {
  const forms = [...accentedForms(letter), ...ligatures].filter(needsListing);
  const set = LOOK_ALIKES.find((one) => one.includes(letter));
  if (set || forms.length === 0) return oneOf(set ?? spellingsOf(letter)[0] ?? [letter]);
  return `${oneOf([letter, ...forms])}[${ACCENT_MARKS}]*`;
}

/** No two branches start with the same character, so the pattern never backtracks. */
function accentFreeSource(text: string, endsOpen: boolean): string {
  const letters = Array.from(withoutAccents(text));
  let source = '';
  for (let at = 0; at < letters.length; at++) {
    const [letter = '', next] = letters.slice(at, at + 2);
    const ligatures = next === undefined ? [] : accentedForms(letter + next);
    if (next === undefined || ligatures.length === 0) {
      source += letterSource(letter, next === undefined && endsOpen ? ligaturesFrom(letter) : []);
    } else {
      source += `(?:${letterSource(letter)}${letterSource(next)}|[${ligatures.join('')}][${ACCENT_MARKS}]*)`;
      at++;
    }
  }
  // A text of nothing but accents must not match everything.
  return source || escapeRegExp(text);
}

/** A pattern for a text, to use with the `i` flag. `endsOpen`: more text may follow it. */
export const equivalentSource = (text: string, ignoreAccents: boolean, endsOpen: boolean) =>
  ignoreAccents
    ? accentFreeSource(text, endsOpen)
    : equivalentSpellings(text, PLAIN_RUN_OR_CHARACTER).map(oneOf).join('');
