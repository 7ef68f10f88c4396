import { CORPUS } from './corpus';
import { FAMILIES, NUMBERS, PATHS, PATTERNS, PUNCTUATION, SEGMENTS, VALUES } from './oddities';

const TOKEN = /%[\dA-F]{2}|__|\$?[a-z\d.]+(?:_[a-z]+)?|[^]/gi;
const EVERY_URL = Object.values(CORPUS).flat();
const ROOTS = new Set(PATHS.map((path) => path.split('.')[0]));

const isPath = (token) => ROOTS.has(token.split('.')[0]);
const isWord = (token) => /^\$?\w/.test(token);
const familiesOf = (token) => FAMILIES.filter((family) => family.includes(token));
const isValue = (token) => isWord(token) && !isPath(token) && familiesOf(token).length === 0;

/** A mutation that rewrites one token of those that `suits`. */
const rewriting = (suits, rewrite) => (url, dice) => {
  const tokens = url.match(TOKEN) ?? [];
  const places = tokens.flatMap((token, at) => (suits(token) ? [at] : []));
  if (places.length === 0) return url;
  const at = dice.pick(places);
  return tokens.with(at, rewrite(tokens[at], dice)).join('');
};

function oddPath(token, { pick }) {
  const parent = pick([token, pick(PATHS), pick(['data', 'counts', 'rooms', 'notes'])]);
  return `${parent}.${pick(SEGMENTS)}${pick(['', '', '.a', '.area'])}`;
}

const PATTERN_KEYS = {
  'json-server': (text) => `name_like=${text}`,
  'simple-rest': (text) => `filter={"name_like":${JSON.stringify(text)}}`,
  native: (pattern) => `name={regex}${pattern}`,
  comparison: (pattern) => `name=a,/${pattern}/i`,
  suffix: (pattern) => `tags__re=${pattern}&tags__re=a`,
  rql: (pattern) => `q=matches(name,'${pattern}')`,
  crud: (pattern) => `filter=name||$inL||${pattern}`,
};
const PATTERN_PARTS = [...PATTERNS, ...'[]()^$|*?-\\.adw{},1:=!', '(?:', '{2}'];

/** JavaScript and the server disagree about odd runs of these more than about any one. */
function oddPattern(_, { pick, below }, syntax) {
  const parts = Array.from({ length: 1 + below(5) }, () => pick(PATTERN_PARTS));
  return PATTERN_KEYS[syntax](pick([parts.join(''), `[${parts.join('')}]`]));
}

/** These keep the grammar, so that the input often gets as far as the server. */
const GENTLE = [
  rewriting(isPath, (_, { pick }) => pick(PATHS)),
  rewriting(isPath, (_, { pick }) => pick(PATHS)),
  rewriting(isPath, oddPath),
  oddPattern,
  rewriting(isValue, (_, { pick }) => pick(VALUES)),
  rewriting(isValue, (token, { pick }) => token + pick(VALUES)),
  rewriting(
    (token) => /^[\d.]+$/.test(token),
    (_, { pick }) => pick(NUMBERS),
  ),
  rewriting(
    (token) => familiesOf(token).length > 0,
    (token, { pick }) => pick(pick(familiesOf(token))),
  ),
  (url, { pick }) => {
    const pair = pick(url.split('&'));
    // The whole value, after any operator.
    return url.replace(pair, () => pair.match(/^(?:.*\|\||[^=]*=(?:\{\w+\})?|)/)[0] + pick(VALUES));
  },
  (url, { pick }, syntax) => `${url}&${pick(CORPUS[syntax])}`,
  (url, { pick }, syntax) => `${pick(url.split('&'))}&${pick(pick(CORPUS[syntax]).split('&'))}`,
];

function stretchOf(url, { below }) {
  const start = below(url.length + 1);
  return [start, start + 1 + below(12)];
}

const ROUGH = [
  rewriting(Boolean, () => ''),
  rewriting(Boolean, (_, { pick }) => pick(PUNCTUATION)),
  rewriting(Boolean, (token, { pick }) => token + pick(pick([PUNCTUATION, VALUES]))),
  rewriting(isWord, (_, { pick }) => pick(SEGMENTS)),
  rewriting(isWord, (token, { pick }) => `${token}[${pick(SEGMENTS)}]`),
  rewriting(isWord, (token) => token.toUpperCase()),
  (url, { below }) => url.slice(0, below(url.length + 1)),
  (url, dice) => {
    const [start, end] = stretchOf(url, dice);
    const repeated = url.slice(start, end).repeat(dice.pick([2, 3, 9, 40]));
    return url.slice(0, start) + repeated + url.slice(end);
  },
  (url, { pick, below }) => {
    const other = pick(EVERY_URL);
    return url.slice(0, below(url.length + 1)) + other.slice(below(other.length));
  },
];

/** A URL of the corpus after one to four mutations. */
export function mangledUrl(syntax, dice) {
  let url = dice.pick(CORPUS[syntax]);
  for (let left = dice.pick([1, 1, 1, 2, 2, 3, 4]); left > 0; left--) {
    url = dice.pick(dice.oneIn(4) ? ROUGH : GENTLE)(url, dice, syntax);
  }
  return url;
}
