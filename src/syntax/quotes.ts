import { refuse } from '../errors';

/** The index after the quote that closes the one at `start`, or -1. */
export function endOfQuoted(text: string, start: number): number {
  for (let at = start + 1; at < text.length; at++) {
    if (text[at] === '\\') at++;
    else if (text[at] === '"') return at + 1;
  }
  return -1;
}

function closingQuote(text: string, start: number): number {
  const end = endOfQuoted(text, start);
  if (end >= 0) return end;
  const message = `expected a closing quote for the one at character ${String(start + 1)}`;
  return refuse('invalid_syntax', message, 'To find a quote, write it as \\" inside quotes.');
}

/** One value: trimmed, and unwrapped if quotes surround all of it. Undefined if it is blank. */
export function parseItem(raw: string): string | undefined {
  const text = raw.trim();
  if (text === '') return undefined;
  if (!text.startsWith('"') || closingQuote(text, 0) < text.length) return text;
  return text.slice(1, -1).replace(/\\(["\\])/g, '$1');
}

/** Splits at the commas that no quotes protect. Only a quote that opens an item protects. */
export function splitItems(text: string): string[] {
  const items: string[] = [];
  for (let start = 0; start <= text.length;) {
    let at = start;
    while (text[at]?.trim() === '') at++;
    const comma = text.indexOf(',', text[at] === '"' ? closingQuote(text, at) : at);
    const end = comma < 0 ? text.length : comma;
    items.push(text.slice(start, end));
    start = end + 1;
  }
  return items;
}

/** A comma list without its blank items. */
export function parseList(text: string): string[] {
  if (text.includes(','))
    return splitItems(text)
      .map(parseItem)
      .filter((item) => item !== undefined);
  const item = parseItem(text);
  return item === undefined ? [] : [item];
}

/** The words of a search. Quotes keep a phrase together; a stray one is text. */
export const parseWords = (text: string): string[] =>
  [...text.matchAll(/["“„]([^"“”„]*)["”“](?!\S)|\S+/g)]
    .map(([word, phrase]) => phrase ?? word)
    .filter((word) => word !== '');
