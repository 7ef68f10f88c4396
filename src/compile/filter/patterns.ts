import type { Pattern } from '../../ir/filter';
import { equivalentSource } from '../../util/equivalent-text';
import { escapeRegExp } from '../../util/regexp';

export function patternSource(pattern: Pattern): string {
  if ('source' in pattern) return pattern.source;
  // A bare `$` also matches before a final newline.
  return (
    (pattern.atStart ? '^' : '') +
    (pattern.ignoreCase
      ? equivalentSource(pattern.text, pattern.ignoreAccents === true, !pattern.atEnd)
      : escapeRegExp(pattern.text)) +
    (pattern.atEnd ? '$(?!\\n)' : '')
  );
}

export const patternFlags = (pattern: Pattern) =>
  'source' in pattern ? pattern.flags : pattern.ignoreCase ? 'i' : '';

const SEPARATOR = /[\u2028\u2029]/;

/** JavaScript would write a line separator as `\u2028`, which the server cannot read. */
const spellSeparator = (token: string) =>
  SEPARATOR.test(token) ? `\\x{${token.charCodeAt(token.length - 1).toString(16)}}` : token;

export function toRegExp(pattern: Pattern): RegExp {
  const source = patternSource(pattern);
  const readable = SEPARATOR.test(source) ? source.replace(/\\?[^]/g, spellSeparator) : source;
  return new RegExp(readable, patternFlags(pattern));
}
