import { failure, quote } from '../errors';
import { belongsToApp } from '../plan/reader-context';
import type { Policy } from '../policy/policy';
import type { Param } from '../syntax/ast';
import { didYouMean } from '../util/suggest';
import type { Call } from './call';

/** The media types of each format. The first is the one that is sent. */
export const MEDIA_TYPES = {
  json: ['application/json'],
  csv: ['text/csv'],
  ndjson: ['application/x-ndjson', 'application/ndjson'],
} as const;

export type Format = keyof typeof MEDIA_TYPES;

export const FORMATS = Object.keys(MEDIA_TYPES) as Format[];

/** Like most controls, `format` gives way to a path or a parameter of the app's. */
export const takesFormat = (policy: Policy) =>
  !policy.view.locate('format') && !belongsToApp('format', policy);

/** `createClient` says that its query is native, since another syntax might misread it unnoticed. */
export function checkStatedSyntax({ accept, resource }: Call): void {
  if (!accept?.includes('syntax=native')) return;
  if ((resource.policy.options.syntax ?? 'native') === 'native') return;
  const message = 'expected a query in the syntax of this endpoint, which is not the native one';
  throw failure(400, 'invalid_syntax', 'Accept', message);
}

function weightsOf(accept: string): Map<string, number> {
  const weights = new Map<string, number>();
  for (const range of accept.toLowerCase().split(',')) {
    const [type = '', ...settings] = range.split(';').map((part) => part.trim());
    const weight = Number(settings.find((one) => one.startsWith('q='))?.slice(2) ?? 1);
    weights.set(type, weight || 0);
  }
  return weights;
}

export const EVENT_STREAM = 'text/event-stream';

/** Whether a client names events, and wants them more than any format that it names. */
export function wantsEvents(accept: string | undefined): boolean {
  if (!accept || !/event-stream/i.test(accept)) return false;
  const weights = weightsOf(accept);
  const wanted = weights.get(EVENT_STREAM) ?? 0;
  return Object.values(MEDIA_TYPES)
    .flat()
    .every((type) => (weights.get(type) ?? 0) < wanted);
}

/** The client's most wanted format. JSON wins a tie, and serves a client that wants none. */
function negotiate(accept: string): Format {
  if (!/csv|ndjson|text\/\*|q=/i.test(accept)) return 'json';
  const weights = weightsOf(accept);
  const weightOf = (format: Format) => {
    const types = MEDIA_TYPES[format];
    const ranges = [...types, types[0].replace(/\/.*/, '/*'), '*/*'];
    const matched = ranges.find((range) => weights.has(range)) ?? '';
    const weight = weights.get(matched) ?? 0;
    // Among equals, a type that the client names beats one that a wildcard lets in.
    return weight > 0 && !matched.endsWith('*') ? weight + 1e-6 : weight;
  };
  return FORMATS.reduce((best, format) => (weightOf(format) > weightOf(best) ? format : best));
}

const formatNamed = (word: string) => FORMATS.find((one) => one === word.trim().toLowerCase());

/** The format of the answer, and the parameters without the one that chose it. */
export function chooseFormat(params: Param[], accept: string, policy: Policy) {
  if (!params.some(({ key }) => /^format$/i.test(key)))
    return { format: negotiate(accept), rest: params };
  const isRestyled = ({ key, value }: Param) =>
    key.toLowerCase() === 'format' &&
    formatNamed(value) &&
    !policy.view.locate(key) &&
    !belongsToApp(key, policy);
  const exact = params.filter(({ key }) => key === 'format');
  const given = takesFormat(policy)
    ? exact.length > 0
      ? exact
      : params.filter(isRestyled).slice(0, 1)
    : [];
  const rest = params.filter((param) => !given.includes(param));
  const text = [...new Set(given.map(({ value }) => value.trim().toLowerCase()))]
    .filter(Boolean)
    .join();
  const format = text === '' ? negotiate(accept) : formatNamed(text);
  if (format) return { format, rest };
  const message = `expected one of ${FORMATS.join(', ')}, got ${quote(text)}`;
  throw failure(400, 'invalid_value', 'format', message, didYouMean(text, FORMATS));
}
