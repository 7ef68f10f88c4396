import { mayHold, NUMERIC_KINDS, type Field } from '../schema/field';

const PASSWORD = 'pass ?(?:word|phrase|code)|passwd|pwd|otp|secret';
const CREDENTIAL = `${PASSWORD}|token|salt|credential|jwt`;
/** The words that make a key or a hash a credential, as `sort` and `commit` do not. */
const PURPOSE =
  `${CREDENTIAL}|pass|pin|api|private|access|auth|session|signing|encryption|master|` +
  'recovery|refresh|reset|verification|activation';
/** Words that may follow without changing what the value is, as `count` and `type` do. */
const FORM =
  'hash|hashed|digest|encrypted|enc|plain|text|value|hex|base|code|answer|reset|confirm|' +
  'confirmation|history';

/** Matches the words of a name, joined by spaces, if they end in one of `nouns`. */
const endingIn = (nouns: string) => new RegExp(`(?:^| )(?:${nouns})(?:e?s)?(?: (?:${FORM}))*$`);

const SECRET_TEXT = endingIn(`(?:${PURPOSE})?(?:${CREDENTIAL})|(?:${PURPOSE}) ?(?:key|hash)|^hash`);
/** A number of tokens or grams of salt is no credential. */
const SECRET_NUMBER = endingIn(PASSWORD);
const HARMLESS = /(?:^| )(?:page|design) tokens?$/;

const wordsOf = (name: string) =>
  (name.match(/[A-Z]+(?![a-z])|[A-Z]?[a-z]+/g) ?? []).join(' ').toLowerCase();

const holdsFreeText = (field: Field) =>
  !field.enum &&
  !field.reference &&
  mayHold(field, ['string', 'binary', 'uuid', 'mixed', 'custom']);

/** Whether a field's name says that it holds a credential, and its type can. */
export function looksSecret(field: Field, name: string): boolean {
  const words = wordsOf(name);
  if (mayHold(field, NUMERIC_KINDS) && SECRET_NUMBER.test(words)) return true;
  if (!SECRET_TEXT.test(words) || HARMLESS.test(words)) return false;
  const children = [...(field.shape?.fields ?? [])];
  // In `tokens: [{ token, device }]` the child is the one to name.
  if (children.some(([key]) => SECRET_TEXT.test(wordsOf(key)))) return false;
  return [field.value ?? field, ...children.map(([, child]) => child)].some(holdsFreeText);
}
