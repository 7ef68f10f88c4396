import { quote, refuse } from '../../errors';
import type { Pattern, TextPattern } from '../../ir/filter';

const LITERAL = /^(\^?)((?:[^\\^$.*+?()[\]{}|]|\\[^\da-z])*)(\$?)$/i;

/** An escape, a class, a group's start, a counted repeat, or one character. */
const TOKEN = /\\x[\da-f]{2}|\\[^]|\[(?:\\[^]|[^\\\]])*\]|\(\?.?|\{\d+(?:,\d*)?\}|[^]/gi;
const PORTABLE_ESCAPE = /^\\(?:x[\da-fA-F]{2}|[dDwWsSbBnrtf]|[^\da-zA-Z])$/;
const MAX_LENGTH = 1000;
const MAX_REPEATS = 1000;
const MAX_DEPTH = 50;
/** The server refuses a pattern that compiles to 64 KB. */
const MAX_COMPILED_BYTES = 30_000;

function unsupported(what: string): never {
  return refuse('invalid_value', `expected a pattern without ${what}`);
}

function checkEscape(token: string): void {
  if (!PORTABLE_ESCAPE.test(token)) unsupported(`the escape ${quote(token)}`);
}

function checkClass(token: string): void {
  if (/^\[\^?\]$|\[[:.=]/.test(token)) unsupported(`the class ${quote(token)}`);
  const escapes: string[] = token.match(/\\x[\da-f]{2}|\\[^]/gi) ?? [];
  escapes.forEach(checkEscape);
  if (escapes.includes('\\B') || /\\[dws]-[^\]]|[^[^]-\\[dws]/i.test(token)) {
    unsupported(`the class ${quote(token)}`);
  }
}

/** Keeps to what JavaScript and the server's PCRE read alike, so that the server never refuses. */
function checkPortable(tokens: string[]): void {
  const outer: number[] = [];
  let size = 0;
  let lastGroup = 0;
  for (const token of tokens) {
    let group = 0;
    if (token.startsWith('(')) {
      if (!/^\((?:\?[:=!])?$/.test(token)) unsupported(`a group that starts ${quote(token)}`);
      if (outer.push(size) > MAX_DEPTH) unsupported('so many nested groups');
      size = 0;
    } else if (token === ')') {
      group = size + 16;
      size = (outer.pop() ?? 0) + group;
    } else if (/^\{\d/.test(token)) {
      const repeats = Math.max(...token.slice(1, -1).split(',').map(Number));
      if (repeats > MAX_REPEATS) unsupported(`a count above ${MAX_REPEATS}`);
      // A counted group is compiled once for each repeat.
      size += 8 + lastGroup * repeats;
    } else if (token.startsWith('[')) {
      checkClass(token);
      size += 40 + token.length * (/[^ -~]/.test(token) ? 500 : 4);
    } else {
      if (token.startsWith('\\')) checkEscape(token);
      size += 8;
    }
    lastGroup = group;
    if (size > MAX_COMPILED_BYTES) unsupported('so many repeats');
  }
}

/** The pattern as plain text, if it is nothing but text and anchors. */
function literalOf(source: string, flags: string): TextPattern | undefined {
  const [, start, text, end] = LITERAL.exec(source) ?? [];
  if (text === undefined || (flags.includes('m') && (start || end))) return undefined;
  return {
    text: text.replace(/\\([^])/g, '$1'),
    atStart: start === '^',
    atEnd: end === '$',
    ignoreCase: flags.includes('i'),
  };
}

/** Plain text with anchors is always safe; anything more needs `mayBeRegex`. */
export function castPattern(source: string, flags: string, mayBeRegex: boolean): Pattern {
  if (/[^gims]/.test(flags))
    refuse('invalid_value', `expected the flags i, m or s, got ${quote(flags)}`);
  const literal = literalOf(source, flags);
  if (literal) return literal;
  if (!mayBeRegex) {
    const message = `expected a pattern of plain text with ^ and $ at most, got ${quote(source)}`;
    refuse('not_allowed', message, 'Put a backslash before a special character to find it.');
  }
  if (source.length > MAX_LENGTH) {
    refuse('limit_exceeded', `expected a pattern of at most ${MAX_LENGTH} characters`);
  }
  try {
    new RegExp(source);
  } catch {
    refuse('invalid_value', `expected a valid pattern, got ${quote(source)}`);
  }
  // Outside the basic plane, JavaScript sees two characters where the server sees one.
  if (/[\ud800-\udfff]-|-[\ud800-\udfff]/.test(source)) unsupported('a range of emoji');
  // A RegExp cannot carry one to the server in a form that may be repeated or end a range.
  if (/[\u2028\u2029]/.test(source)) unsupported('a Unicode line separator');
  const tokens = source.match(TOKEN) ?? [];
  checkPortable(tokens);
  const anyCharacter = flags.includes('s') ? '[\\s\\S]' : '.';
  return {
    source: tokens.map((token) => (token === '.' ? anyCharacter : token)).join(''),
    flags: ['i', 'm'].filter((flag) => flags.includes(flag)).join(''),
  };
}
