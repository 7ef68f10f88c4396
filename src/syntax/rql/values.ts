import { quote, refuse } from '../../errors';
import { escapeRegExp } from '../../util/regexp';
import type { Value } from '../../ir/value';
import type { Call, Term } from './parse';

export const refuseAt = ({ name, position }: Call, expected: string) =>
  refuse('invalid_syntax', `expected ${expected} in ${name}() at character ${position}`);

function decode(word: string): string {
  try {
    return decodeURIComponent(word);
  } catch {
    return refuse('invalid_syntax', `expected %25 for the percent sign in ${quote(word)}`);
  }
}

function globPattern(glob: string): Value {
  const source = `^${escapeRegExp(glob).replaceAll('\\*', '.*').replaceAll('\\?', '.?')}$`;
  // Without its outer stars, most globs are plain text.
  return { text: source.replace(/^\^\.\*/, '').replace(/\.\*\$$/, ''), as: 'pattern', flags: 'i' };
}

const date = (text: string): Value => ({ text, as: 'date' });

const CONVERTERS = new Map<string, (text: string) => Value>([
  ['string', (text) => ({ text, as: 'string' })],
  ['number', (text) => ({ text, as: 'number' })],
  ['boolean', (text) => ({ text, as: 'boolean' })],
  ['date', date],
  ['isodate', date],
  ['epoch', (text) => date(new Date(/^-?\d+$/.test(text) ? Number(text) : NaN).toJSON() || text)],
  ['re', (text) => ({ text, as: 'pattern', flags: 'i' })],
  ['RE', (text) => ({ text, as: 'pattern', flags: '' })],
  ['glob', globPattern],
]);

export function parseValue(term: Term, call: Call): Value {
  if (typeof term !== 'string') return refuseAt(call, 'a value');
  if (term === 'null') return null;
  const colon = term.indexOf(':');
  const convert = colon > 0 ? CONVERTERS.get(term.slice(0, colon)) : undefined;
  if (convert) return convert(decode(term.slice(colon + 1)));
  const text = decode(term);
  return /^'[^]*'$/.test(text) ? { text: text.slice(1, -1), as: 'string' } : text;
}

/** `a,b`, `(a,b)` and `a/b` are the same list. */
export function parseValues(terms: Term[], call: Call): Value[] {
  const [only] = terms;
  const items =
    terms.length > 1 || only === undefined
      ? terms
      : typeof only === 'string'
        ? only.split('/')
        : only.name
          ? terms
          : only.args;
  return items.map((term) => parseValue(term, call));
}

/** `a.b`, `(a,b)` and `a/b` are the same path. */
export function parsePath(term: Term | undefined, call: Call): string {
  const segments = typeof term === 'string' ? term.split('/') : term?.name === '' ? term.args : [];
  if (!segments[0] || !segments.every((one) => typeof one === 'string'))
    return refuseAt(call, 'a path');
  return segments.map(decode).join('.');
}
