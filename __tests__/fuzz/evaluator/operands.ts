import { decimalText, isText } from './types';

/** Zones that keep no summer time, so that one number describes each. */
export const ZONE_MINUTES = {
  UTC: 0,
  'Asia/Tokyo': 540,
  'Asia/Kolkata': 330,
  'America/Phoenix': -420,
};

const inAnyCase = (random, text) =>
  random.pick([text, text, text.toUpperCase(), text.toLowerCase()]);

function textOperand(random, value) {
  const letters = [...String(value)];
  const cut = random.integer(1, 3);
  const part = random.pick([letters, letters, letters.slice(0, cut), letters.slice(-cut)]);
  return { text: inAnyCase(random, part.join('')) };
}

function dateOperand(random, time, timeZone = 'UTC') {
  const clockAt = (minutes) => new Date(time + minutes * 60_000).toISOString().slice(0, -1);
  const clock = clockAt(ZONE_MINUTES[timeZone]);
  if (random.chance(0.35)) {
    const spellings = [clock, clock.replace('T', ' '), `${clockAt(0)}Z`, `${clockAt(120)}+02:00`];
    return { text: random.pick([...spellings, String(time)]), value: time };
  }
  const parts = clock
    .slice(0, 10)
    .split('-')
    .slice(0, random.pick([1, 2, 3, 3]));
  const startOf = ([year, month = 1, day = 1]) =>
    Date.UTC(year, month - 1, day) - ZONE_MINUTES[timeZone] * 60_000;
  const period = parts.map(Number);
  return {
    text: parts.join(parts.length === 3 && random.chance(0.2) ? '' : '-'),
    value: startOf(period),
    last: startOf(period.with(-1, period.at(-1) + 1)) - 1,
  };
}

const withHyphens = (digits) => digits.replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');

const SPELLINGS = {
  number: (value) => [String(value), value.toExponential(), value < 0 ? `${value}` : `+${value}`],
  bigint: (value) => [String(value)],
  decimal: (value) => [decimalText(value), `${decimalText(value)}0`, `${value}e-2`],
  boolean: (value) => (value ? 'true t yes y on 1' : 'false f no n off 0').split(' '),
  objectId: (digits) => [digits],
  uuid: (digits) => [digits, withHyphens(digits)],
};

/**
 * The `text` that a client writes. On other types than text it comes with the `value` it was
 * written from, and a period with its `last` instant, so the evaluator has nothing to parse.
 */
export function generateOperand(random, { type, values }, options) {
  const value = random.pick(values);
  if (isText(type)) return textOperand(random, value);
  if (type === 'date') return dateOperand(random, value, options.timeZone);
  return { text: inAnyCase(random, random.pick(SPELLINGS[type](value))), value };
}

export const NULL = { text: 'null', value: null };

const PATTERNS = ['^k', 'a.', '^.$', 'le$', '[A-Z]', '^(a|c)', 's+k?', '\\d', '^a\\.', 'k,?a', 'É'];

export function generatePattern(random) {
  const source = random.pick(PATTERNS);
  const flags = random.pick(['', 'i']);
  return { text: flags ? `/${source}/${flags}` : source, source, flags };
}
