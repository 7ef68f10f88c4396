/** Parses JSON with two things that `JSON.parse` lacks: every digit, and the place of a fault. */
import { failure } from '../../errors';
import { LongNumber, mayBeRounded } from './numbers';
import type { PlainObject } from '../../util/objects';

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.e+-]*/gi;
const MAY_HAVE_LONG_NUMBER = /(?:^|[:,[])\s*-?(?:[\d.]{16}|[\d.]+e)/i;

const SPACE = /[ \t\n\r]*/y;
const OPEN_STRING = /"(?:[ !#-[\]-\uffff]|\\["\\/bfnrt]|\\u[\da-fA-F]{4})*/y;
const LITERAL = /true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;

/** The index at which a text stops being JSON. */
function faultIn(text: string): number {
  let at = 0;
  function take(token: RegExp | string): boolean {
    if (typeof token === 'string') return text[at] === token && ++at > 0;
    token.lastIndex = at;
    if (!token.test(text)) return false;
    at = token.lastIndex;
    return true;
  }
  const next = (token: RegExp | string) => take(SPACE) && take(token);
  const closers: string[] = [];
  for (;;) {
    if (closers.at(-1) === '}' && !(next(OPEN_STRING) && take('"') && next(':'))) return at;
    const closer = next('{') ? '}' : next('[') ? ']' : undefined;
    if (closer && !next(closer)) {
      closers.push(closer);
      continue;
    }
    if (!closer && !(next(OPEN_STRING) ? take('"') : take(LITERAL))) return at;
    while (next(closers.at(-1) ?? '')) closers.pop();
    if (closers.length === 0 || !next(',')) return at;
  }
}

/** Parses the text again with its long numbers in quotes, and takes their digits from there. */
function withLongNumbers(value: unknown, text: string): unknown {
  const quoted = text.replace(STRING_OR_NUMBER, (token) =>
    !token.startsWith('"') && mayBeRounded(Number(token), token) ? `"${token}"` : token,
  );
  if (quoted.length === text.length) return value;
  const root = { value };
  const pairs: [PlainObject, PlainObject][] = [[root, { value: JSON.parse(quoted) as unknown }]];
  for (const [parent, twin] of pairs) {
    for (const [key, child] of Object.entries(parent)) {
      const other = twin[key];
      if (typeof child === 'number' && typeof other === 'string')
        parent[key] = new LongNumber(other);
      else if (typeof child === 'object' && child)
        pairs.push([child as PlainObject, other as PlainObject]);
    }
  }
  return root.value;
}

export function parseJsonText(given: string): unknown {
  const text = given.replace(/^\uFEFF/, '');
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    throw failure(
      400,
      'invalid_syntax',
      'body',
      `expected valid JSON at character ${faultIn(text) + 1}`,
    );
  }
  return MAY_HAVE_LONG_NUMBER.test(text) ? withLongNumbers(value, text) : value;
}
